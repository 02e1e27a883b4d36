"""The built-in strategies and spaces, registered and written exactly like third-party ones."""
