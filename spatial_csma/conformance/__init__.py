"""Tests an agent in any language, by playing the emulator to it over a real broker.

An air provides a `suite.Checklist`, and nothing here knows which air that is.
"""
