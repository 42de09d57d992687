"""A run of `paper` that goes on for some slots whenever a line comes, and prints the seconds.

It works with today's code and with the release's: python taking_turns.py RUNTIME SLOTS FOLDER
"""

import sys
import time

import spatial_csma
from spatial_csma.runtimes.job import Job

if __name__ == "__main__":
    runtime, slots, folder = sys.argv[1], int(sys.argv[2]), sys.argv[3]
    hook = "before_step" if hasattr(Job, "before_step") else "before_slot"  # the release's name
    usual, began = getattr(Job, hook), 0.0

    def before_step(job, emulator):
        global began
        if emulator.slot % slots == 0:
            print(time.perf_counter() - began, flush=True)
            if not sys.stdin.readline():
                job.stop_cause = "done"
            began = time.perf_counter()
        return usual(job, emulator)

    setattr(Job, hook, before_step)
    scenario = spatial_csma.load_scenario("paper", {"slots": 10**7})
    try:
        spatial_csma.run(scenario, runtime=runtime, out=folder)
    except spatial_csma.RunError as error:
        sys.exit(None if str(error).startswith("done") else str(error))
