# frozen_string_literal: true

# Seats that are counted before they are booked, with a prepared statement as Active Record would use.
require 'pg'
require 'sinatra'

set server: 'puma', bind: '127.0.0.1', port: ENV.fetch('PORT')

# As monitoring agents do.
class PG::Connection # rubocop:disable Style/ClassAndModuleChildren
  alias unwatched_exec_params exec_params

  def exec_params(*values)
    unwatched_exec_params(*values)
  end
end

def with_database
  database = PG.connect(ENV.fetch('DATABASE_URL'))
  database.prepare('taken', 'select count(*) from bookings where show = $1')
  yield database
ensure
  database&.close
end

post '/shows/:id/bookings' do |id|
  with_database do |database|
    taken = database.exec_prepared('taken', [id]).getvalue(0, 0).to_i # book: read
    halt 409, 'sold out' if taken >= 1
    database.exec_params('insert into bookings values ($1)', [id]) # book: write
    'booked'
  end
end
