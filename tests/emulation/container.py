"""Command prefixes that confine a program as a container would."""


def confined(*mounts, own_processes=True):
    """With `own_processes` it can neither see nor end any process that it did not start."""
    processes = ["--pid", "--fork", "--mount-proc", "--kill-child"] if own_processes else []
    return ["unshare", "--mount", *processes, "sh", "-c", " && ".join([*mounts, 'exec "$@"']), "-"]


OWN_RUN = "mount -t tmpfs none /run"
READ_ONLY_RUN = "mount -t tmpfs -o ro none /run"
READ_ONLY_SYSCTLS = "mount --bind -o ro /proc/sys /proc/sys"
