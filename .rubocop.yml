AllCops:
  NewCops: disable
  SuggestExtensions: false
  TargetRubyVersion: 2.6
