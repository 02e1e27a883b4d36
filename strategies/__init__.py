"""The built-in strategies, registered and written exactly like third-party ones."""
