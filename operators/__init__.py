"""The built-in operators: an ordinary plugin, with one folder for each palette category."""
