"""The built-in policies as steps, one to a file. `built_in` says what each file has to provide."""
