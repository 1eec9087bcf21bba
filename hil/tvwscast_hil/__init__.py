"""The hardware-in-the-loop harness. Its interface is the `tvwscast-hil` command."""
