"""A stand-in for macOS's `defaults`, written from its manual and from reports of its failures.

A domain is a file in $BOX/prefs. MISSING picks how `export` treats one that is not there: "old",
"new", or by default an empty list. PROTECTED names a domain that takes Full Disk Access.
"""
import os, plistlib, sys

# The real one passes NUL through XML, which plistlib refuses.
NUL = "\uf8ff".encode()


def fail(message):
    sys.exit(message if os.environ.get("MISSING") == "new" else f"2026-01-01 defaults[1:2] \n{message}")


def parse(data):
    return plistlib.loads(data.replace(b"\0", NUL))


words = sys.argv[1:]
host = words.pop(0) if words[0] == "-currentHost" else ""
verb, domain, *rest = words
if domain in ("-g", "-globalDomain"):
    domain = "NSGlobalDomain"
path = f"{os.environ['BOX']}/prefs/{domain}{host}"
protected = domain == os.environ.get("PROTECTED")
exists = os.path.exists(path) and not protected
keys = parse(open(path, "rb").read()) if exists else {}
xml = lambda: plistlib.dumps(keys).replace(NUL, b"\0")

if verb == "export" and rest == ["-"]:
    if not exists and os.environ.get("MISSING") == "old":
        fail(f"Domain {domain} does not exist")
    if not exists and os.environ.get("MISSING") == "new":
        fail(f"Error: Domain '{domain}' not found.")
    sys.stdout.buffer.write(xml())
    sys.exit()

if verb == "import" and rest == ["-"]:
    keys.update(parse(sys.stdin.buffer.read()))
elif verb == "write" and len(rest) == 1:
    keys = parse(rest[0].encode())
elif verb == "write" and len(rest) == 2:
    keys[rest[0]] = parse(rest[1].encode()) if rest[1].startswith("<") else rest[1]
elif verb == "delete" and not rest:
    keys = {}
elif verb == "delete" and len(rest) == 1:
    if keys.pop(rest[0], None) is None:
        fail(f"Domain ({domain}) not found.\nDefaults have not been changed.")
else:
    print("Command line interface to a user's defaults.")
    sys.exit(255)

if protected:
    fail(f"Could not write domain {domain}; exiting")
os.makedirs(os.path.dirname(path), exist_ok=True)
with open(path, "wb") as file:
    file.write(xml())
