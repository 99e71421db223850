# frozen_string_literal: true

require 'rbconfig'

# Tells isoprobe which line of the application has sent each statement.
#
# isoprobe names this file in RUBYOPT. Once the pg gem is loaded, each statement gets a last comment that names its
# caller. The proxy takes that off again. Whatever goes wrong here, the statement is sent as it was.
module IsoprobeHook
  MARK = "\n/*isoprobe "
  LIBRARY_FOLDERS = RbConfig::CONFIG.values_at('rubylibprefix', 'vendordir', 'sitedir', 'rubyarchprefix').compact.freeze
  SENDERS = %i[exec query async_exec async_query sync_exec exec_params async_exec_params sync_exec_params].freeze

  def self.applications?(path)
    return false if path.nil? || path == __FILE__ || path.include?('/gems/') || path.start_with?(*LIBRARY_FOLDERS)

    path.end_with?('.rb', '.ru', '.erb')
  end

  def self.with_caller(sql)
    frame = caller_locations.find { |each| applications?(each.absolute_path) }
    return sql if frame.nil? || sql.strip.empty? || sql.include?(MARK)

    place = [frame.absolute_path, frame.lineno, frame.base_label].join("\n")
    "#{sql}#{MARK}#{place.unpack1('H*')}*/"
  rescue StandardError
    sql
  end

  SENDERS.each do |name|
    define_method(name) { |sql, *rest, &block| super(IsoprobeHook.with_caller(sql), *rest, &block) }
  end

  def prepare(name, sql, *types, &block)
    (@isoprobe_texts ||= {})[name] = types.empty? ? sql : nil
    super
  end

  # A name stands for one text, and each caller has another, so the statement is sent with no name.
  def exec_prepared(name, params = [], *rest, &block)
    sql = (@isoprobe_texts ||= {})[name]
    sql.nil? ? super : exec_params(sql, params, *rest, &block)
  end

  name_of = Module.instance_method(:name)
  TracePoint.trace(:end) do |trace|
    next unless name_of.bind(trace.self).call == 'PG::Connection'

    trace.self.prepend(IsoprobeHook)
    trace.disable
  end
end
