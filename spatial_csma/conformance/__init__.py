"""Tests an agent in any language, by playing the emulator to it over a real broker."""
