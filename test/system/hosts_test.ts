import { assertEquals } from "@std/assert";
import { onRoot } from "./root.ts";

const APPLY = "dotfiles -q --dir /share";

onRoot("bare", "with one home on two hosts, once and hooks run on each", async (root) => {
  root.share.write({
    "manifest.yaml":
      "environments: {main: {configs: [{name: app, post-link: echo hook >> ~/log}], runcmd: [{run: echo once >> ~/log, once: true}]}}",
    "config/shared/app/rc": "",
  });
  for (const id of ["", "a", "b", "a", "b"]) {
    await root.ok(`echo ${id.repeat(32)} > /etc/machine-id; ${APPLY}`);
  }
  assertEquals(await root.ok("cat ~/log"), "hook\nonce\nhook\nonce");
});

onRoot(
  "bare",
  "Homebrew's shell becomes the login shell, but a user's Homebrew is not root's",
  async (root) => {
    await root.addUser("ada");
    const bin = "/home/linuxbrew/.linuxbrew/bin";
    root.share.write({
      "manifest.yaml": "environments: {main: {shell: bash, runcmd: ['command -v bash > ~/found']}}",
    });
    await root.ok(`install -d -o ada ${bin}; cp /bin/bash ${bin}; ${APPLY} --user ada; ${APPLY}`);
    assertEquals(
      await root.ok("getent passwd ada root | cut -d: -f7; cat ~ada/found ~/found"),
      `${bin}/bash\n/bin/bash\n${bin}/bash\n/usr/bin/bash`,
    );
  },
);

onRoot("access", "a job that a root command starts outlives the run", async (root) => {
  await root.addUser("ada", "NOPASSWD: ALL");
  root.share.write({
    "job.sh":
      "while [ ! -e /tmp/go ]; do sleep 0.1; done; echo one; sleep 0.2; echo two; touch /tmp/done",
    "manifest.yaml": "environments: {main: {runcmd: [{run: 'nohup sh job.sh &', sudo: true}]}}",
  });
  await root.ok(
    `${APPLY}; touch /tmp/go; timeout 20 sh -c 'until [ -e /tmp/done ]; do sleep 0.1; done'`,
    "ada",
  );
});
