import signal
import subprocess

from cpicast.orchestration.commands import serving


def test_on_windows_ctrl_c_is_passed_on_as_a_break_and_not_as_a_kill(monkeypatch):
    """A stand-in for the server, since Windows' signals exist only there."""
    calls = []

    class Server:
        def __init__(self, command, env, creationflags):
            calls.append(creationflags)
            self.send_signal = calls.append

        def wait(self, timeout):
            if len(calls) == 1:
                raise KeyboardInterrupt
            return 0

    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", Server)
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", "own group", raising=False)
        patch.setattr(signal, "CTRL_BREAK_EVENT", "break", raising=False)
        patch.setattr(signal, "signal", lambda *_: None)
        patch.setattr(serving.sys, "platform", "win32")
        status = serving._serve(["dagster"], {})
    assert (status, calls) == (0, ["own group", "break"])
