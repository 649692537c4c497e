"""The language of settings, kets and typed operators. It is parsed here and never run as Python."""
