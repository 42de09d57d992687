"""The emulator on a broker: who holds which link, resends, time-outs, and the asyncio shell."""
