import { exec, until } from "../support/sandbox.ts";

/** Ends a root's setup by becoming its systemd, which is kept from the kernel's settings and devices. */
export const START_SYSTEMD = `
cd merged
mount --bind proc/sys proc/sys
mount -o remount,bind,ro proc/sys
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup
mount -t tmpfs -o mode=755 tmpfs dev
for name in null zero full random urandom tty; do touch dev/$name; mount --bind /dev/$name dev/$name; done
mkdir dev/pts dev/shm
mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
ln -s pts/ptmx dev/ptmx
mount -t tmpfs -o mode=755 tmpfs run
for unit in systemd-{sysctl,binfmt,modules-load,pstore} console-getty getty-static; do
  ln -sf /dev/null etc/systemd/system/$unit.service
done
mkdir .old
pivot_root . .old
umount -l /.old
echo ready
exec setpriv --bounding-set -sys_module,-sys_time,-sys_rawio,-mknod,-syslog \\
  env -i container=other /lib/systemd/systemd </dev/null >/dev/null 2>&1`;

/** What a root needs to run systemd: a control group of its own, which is all that systemd sees. */
export class Boot {
  constructor() {
    const [, mount] = Deno.readTextFileSync("/proc/self/mounts").match(/^\S+ (\S+) cgroup2 /m) ??
      [];
    if (!mount) throw new Error("systemd needs a mounted cgroup2");
    const [, own] = Deno.readTextFileSync("/proc/self/cgroup").match(/^0::(.*)/m);
    this.group = `${mount}${own}/dotfiles-test-${crypto.randomUUID()}`;
    Deno.mkdirSync(this.group);
  }

  /** The words before a command that runs in the group, and ends if the tests are killed. */
  get launcher() {
    const script = 'echo $$ > "$0/cgroup.procs" && exec setpriv --pdeathsig KILL "$@"';
    return ["sh", "-c", script, this.group];
  }

  finished(root) {
    const isUp = async () =>
      /running|degraded/.test((await root.run("systemctl is-system-running --wait")).stdout);
    return until("systemd's start", isUp);
  }

  /** A group can be removed only once its last process has ended. */
  removeGroup() {
    const remove = ["find", this.group, "-depth", "-type", "d", "-delete"];
    return until("systemd's end", async () => (await exec(remove)).code === 0);
  }
}
