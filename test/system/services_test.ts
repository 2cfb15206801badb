import { assertEquals } from "@std/assert";
import { exampleText } from "../support/docs_examples.ts";
import { contains } from "../support/sandbox.ts";
import { onRoot } from "./root.ts";

const unit = (lines = "", install = "[Install]\nWantedBy=default.target\n") =>
  `[Service]\n${
    lines.includes("ExecStart=") ? "" : "ExecStart=/bin/sleep 999\n"
  }${lines}\n${install}`;
const logging = (name) =>
  `ExecStartPost=/bin/sh -c 'echo start >> /tmp/${name}'\nExecReload=/bin/sh -c 'echo reload >> /tmp/${name}'`;

const named = (report, result = "changed") =>
  report.steps.filter((step) => step.phase === "services" && step.result === result)
    .map(({ name }) => name);

async function install(root, units) {
  root.share.write(
    Object.fromEntries(
      Object.entries(units).map(([name, text]) => [`units/${name}.service`, text]),
    ),
  );
  await root.ok("cp /share/units/* /lib/systemd/system/");
}

const want = (root, services, rest = "") =>
  root.share.write({ "manifest.yaml": `environments: {main: {services: [${services}], ${rest}}}` });

const stateOf = (root, names, systemctl = "systemctl") =>
  root.ok(
    `for each in ${names}; do echo $(${systemctl} is-enabled $each; ${systemctl} is-active $each); done`,
  );

async function systemUnits(root) {
  const run = (words = "", code = 0) => root.json(`dotfiles --dir /share ${words}`, "ada", code);
  await install(root, {
    "web": unit(logging("web")),
    "once": unit("Type=oneshot\nExecStart=/bin/sh -c 'echo ran >> /tmp/once'", ""),
    "each@": unit(),
    "old": unit("", "[Install]\nWantedBy=default.target\nAlias=former.service"),
    "bad": unit("ExecStart=/bin/false"),
    "barred": unit(),
  });
  await root.ok("systemctl enable --now old; systemctl mask barred; chown -R ada /share");
  const good = "web.service, once, each@a, {name: former, enabled: false, running: false}";
  want(root, `${good}, bad, barred, nosuch`);
  const first = await run("", 1);
  contains(first.step("bad (running)").error, "has failed");
  contains(first.step("barred (enabled)").error, "is masked");
  contains(first.step("nosuch (running)").error, "no system unit nosuch.service");
  const applied = "enabled active\nenabled active\ndisabled inactive";
  assertEquals(await stateOf(root, "web each@a old"), applied);
  want(root, good);
  await run();
  const again = await run();
  assertEquals([again.summary.changed, named(again, "kept"), again.run ?? null], [0, [], null]);
  assertEquals(await root.ok("cat /tmp/once /tmp/web"), "ran\nstart");

  // A crash is mended, and a choice is kept.
  await root.ok("systemctl kill -s KILL web; systemctl disable --now each@a");
  const drift = await run();
  assertEquals(named(drift), ["web (running)"]);
  assertEquals(named(drift, "kept"), ["each@a (enabled)", "each@a (running)"]);
  contains(await root.ok("dotfiles diff", "ada"), "-running: false", "+running: true");
  await run("--force");
  await root.ok("systemctl stop web; chown -R ada /share");
  await run("add");
  contains(root.share.read("manifest.yaml"), "[{ name: web.service, running: false }, once,");
  assertEquals(named(await run(), "kept"), []);

  await run("uninstall");
  assertEquals(
    await stateOf(root, "web each@a old"),
    "disabled inactive\ndisabled inactive\nenabled active",
  );
}

async function renamedUnits(root) {
  const run = (code = 0) => root.json("dotfiles --dir /share", undefined, code);
  await install(root, { db: unit("", "[Install]\nWantedBy=default.target\nAlias=sql.service") });
  for (const [name, code] of [["db", 0], ["bd", 1], ["sql", 0]]) {
    want(root, name);
    await run(code);
    assertEquals(await stateOf(root, "db"), "enabled active");
  }
  want(root, "");
  await run();
  assertEquals(await stateOf(root, "db"), "disabled inactive");
}

async function unitsAmongRootsFiles(root) {
  const FOLDER = "config/shared/units/etc/systemd/system";
  const run = (words = "") => root.json(`dotfiles --dir /share ${words}`);
  const write = (word, target) =>
    root.share.write({
      "config/shared/units/setup.yaml": "root: true",
      [`${FOLDER}/own.service`]: unit("", `[Install]\nWantedBy=${target}.target`),
      [`${FOLDER}/job.service`]: unit(`Type=oneshot\nExecStart=/bin/echo ${word}`, ""),
      [`${FOLDER}/job.timer`]: "[Timer]\nOnActiveSec=999\n[Install]\nWantedBy=timers.target",
      [`${FOLDER}/db.service.d/more.conf`]: "[Service]\nEnvironment=MORE=1",
    });
  want(root, "own, job.timer, db", "configs: [units]");
  write("old", "graphical");
  await run();
  write("new", "multi-user");
  contains(named(await run()).join(), "own (restart)", "job.timer (restart)");
  contains(await root.ok("systemctl show -P ExecStart job"), "echo new");
  await root.ok("test -L /etc/systemd/system/multi-user.target.wants/own.service");
  const moved = "config/shared/units/usr/lib/systemd/system/own.service";
  root.share.write({ [moved]: root.share.read(`${FOLDER}/own.service`) });
  root.share.remove(`${FOLDER}/own.service`);
  await run("--dry-run");
  await run();
  await root.ok("test -e /etc/systemd/system/multi-user.target.wants/own.service");
  // Its file goes a run before its entry does.
  root.share.remove("config/shared/units/usr");
  for (const command of ["dotfiles --dry-run", "dotfiles"]) {
    contains((await root.exits(1, command)).stderr, "there is no system unit own.service");
  }
  assertEquals((await root.json("dotfiles", undefined, 1)).summary.changed, 0);
  await run("uninstall");
  assertEquals(await root.ok("systemctl show -P Environment db; find /etc -name own.service"), "");

  // With no entry for it, a unit is read again all the same.
  want(root, "", "configs: [units]");
  await run();
  await root.ok("systemctl start job.timer");
  write("newer", "multi-user");
  await run();
  contains(
    await root.ok("systemctl show -P ExecStart job; systemctl stop job.timer"),
    "echo newer",
  );

  const loop = (program) =>
    root.share.write({
      [`${FOLDER}/loop.service`]: unit(`ExecStart=/bin/${program}\nRestart=always\nRestartSec=999`),
    });
  want(root, "loop", "configs: [units]");
  loop("true");
  await run();
  loop("false");
  for (let round = 0; round < 2; round++) {
    contains((await root.exits(1, "dotfiles")).stderr, "loop.service was started, and has failed");
  }
  await run("undo");
  await root.ok("grep /bin/true /etc/systemd/system/loop.service; systemctl restart loop");
  // With nothing left to restart it for, it is a failure all the same.
  await install(root, { crash: unit("ExecStart=/bin/false\nRestart=always\nRestartSec=999") });
  want(root, "crash");
  for (let round = 0; round < 2; round++) await root.exits(1, "dotfiles");
  await run("uninstall");
}

async function userUnits(root) {
  const run = (words = "", code = 0) =>
    root.json(`dotfiles --dir /share --user bob ${words}`, undefined, code);
  const systemctl =
    "setpriv --reuid bob env XDG_RUNTIME_DIR=/run/user/$(id -u bob) systemctl --user";
  const FILE = ".config/systemd/user/app.service";
  const config = (files) =>
    root.share.write(
      Object.fromEntries(
        Object.entries(files).map(([name, text]) => [`config/shared/app/${name}`, text]),
      ),
    );
  const wantApp = (keys = "", hook = "") =>
    want(
      root,
      `{name: app, user: true, restart-on: ~/hard, reload-on: [soft], ${keys}}`,
      `configs: [{name: app, ${hook}}]`,
    );
  const log = () => root.ok("echo $(cat /tmp/app); : | setpriv --reuid bob tee /tmp/app");
  const lingering = () => root.ok("ls /var/lib/systemd/linger");
  config({ [FILE]: unit(logging("app")), "hard.tmpl": "1", "soft": "1" });
  wantApp();
  const plan = await run("--dry-run");
  contains(plan.step("lingering").detail, "nobody logged in");
  contains(plan.step("app (user, running)").detail, "once this run has put it in place");
  await run();
  assertEquals([await log(), await lingering()], ["start", "bob"]);

  config({ "hard.tmpl": "2", "soft": "2" });
  assertEquals(named(await run("--dry-run"), "pending"), ["app (user, restart)"]);
  wantApp("", "post-link: kill -9 $PPID");
  await root.exits(137, "dotfiles --dir /share --user bob || exit");
  wantApp();
  assertEquals(named(await run()), ["app (user, restart)"]);
  config({ soft: "3" });
  await run();
  config({ [FILE]: unit(logging("app").replace("echo start", "echo new")) });
  assertEquals(named(await run()), ["systemd (user, daemon-reload)", "app (user, restart)"]);
  assertEquals(await log(), "start reload new");

  // The link outlives `disable`, and a new start of the manager is no drift.
  wantApp("enabled: false");
  await run();
  await root.ok(`test -L ~bob/${FILE}; systemctl restart user@$(id -u bob)`);
  config({ soft: "4" });
  assertEquals(named(await run()), ["app (user, running)"]);
  await root.ok(`${systemctl} stop app`);
  config({ soft: "5" });
  const stopped = await run();
  assertEquals([named(stopped), named(stopped, "kept")], [[], ["app (user, running)"]]);
  await root.ok(`${systemctl} start app`);
  assertEquals([named(await run()), await log()], [[], "new new"]);

  want(root, "");
  await run();
  assertEquals(await lingering(), "");
  await root.json("dotfiles undo --user bob");
  assertEquals([await stateOf(root, "app", systemctl), await lingering()], [
    "linked active",
    "bob",
  ]);
}

onRoot("systemd", "services under a running systemd: the system's, and a user's", async (root) => {
  await root.addUser("ada", "NOPASSWD: ALL");
  await root.addUser("bob");
  await systemUnits(root);
  await renamedUnits(root);
  await unitsAmongRootsFiles(root);
  await userUnits(root);
}, { booted: true });

onRoot("systemd", "where systemd is not running, the docs' services are enabled", async (root) => {
  await install(root, { docker: unit(), bluetooth: unit() });
  await root.ok(
    "systemctl enable bluetooth; cp /share/units/docker.service /lib/systemd/user/syncthing.service",
  );
  root.share.write({ "manifest.yaml": exampleText("services.md, Services, yaml", root.github) });
  const states = () =>
    root.ok(`export SYSTEMD_OFFLINE=1
echo $(systemctl is-enabled docker bluetooth; systemctl --user is-enabled syncthing)`);
  const first = await root.json("dotfiles --dir /share");
  contains(first.notes.join(), "systemd is not running");
  assertEquals([first.step("docker (running)").result, await states()], [
    "skipped",
    "enabled disabled enabled",
  ]);
  assertEquals((await root.json("dotfiles")).summary.changed, 0);
  await root.json("dotfiles undo");
  assertEquals(await states(), "disabled enabled disabled");
});
