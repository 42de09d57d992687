"""The built-in policies as steps, one to a file. `plugs.BuiltInMac` says what each provides."""
