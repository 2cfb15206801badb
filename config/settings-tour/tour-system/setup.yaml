# Copied as root, to the same path below /.
root: true
