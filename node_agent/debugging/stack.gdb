# gdb's command `follow PID`, for a node that runs a stack.

# The loader of Contiki-NG tries each tick before it runs it for good. A trial must stop nowhere.
python
def only_for_good(point):
    guard, condition = "mote_ticks_for_good", point.condition
    if point.visible and not (condition or "").startswith(guard):
        point.condition = f"{guard} && ({condition})" if condition else guard

def guard_all_stops():
    gdb.events.breakpoint_created.connect(only_for_good)
    gdb.events.breakpoint_modified.connect(only_for_good)
    crashes = "SIGSEGV SIGBUS SIGFPE SIGILL SIGABRT"
    gdb.execute(f"handle {crashes} nostop noprint\ncatch signal {crashes}", to_string=True)
    gdb.set_convenience_variable("is_guarded", 1)

def follow(pid):
    # The process is still wait_for_gdb.py, whose symbols are of no use.
    quietly = "with auto-solib-add off -- with auto-load python-scripts off --"
    gdb.execute(f"{quietly} attach {pid}\ntcatch exec\ncontinue", to_string=True)
    is_contiki = gdb.lookup_global_symbol("mote_is_debugged")
    first = "cooja_init" if is_contiki else "main"
    # This hides the complaint that the library is not loaded yet.
    gdb.execute(f"python gdb.Breakpoint({first!r}, internal=True, temporary=True)", to_string=True)
    gdb.execute("continue")
    if is_contiki:
        gdb.execute("set variable mote_is_debugged = 1")
        if not gdb.convenience_variable("is_guarded"):
            guard_all_stops()
end

define follow
  python follow($arg0)
end
document follow
Attach to a node that waits for a debugger, and run it to the start of its firmware.
Usage: follow PID
end
