"""A stand-in for a Mac's disk: it keeps a name's case, and ignores it in look-ups.

Usage: case_folding_disk.py FOLDER MOUNT_POINT
"""
import os
import sys

from fusepy import FUSE, Operations

STAT_KEYS = "st_mode st_ino st_nlink st_uid st_gid st_size st_atime st_mtime st_ctime".split()


def stored(path):
    place = sys.argv[1]
    for part in filter(None, path.split("/")):
        names = os.listdir(place) if os.path.isdir(place) else []
        place += "/" + next((name for name in names if name.lower() == part.lower()), part)
    return place


class Disk(Operations):
    def getattr(self, path, handle=None):
        info = os.lstat(stored(path))
        return {key: getattr(info, key) for key in STAT_KEYS}

    def readdir(self, path, handle):
        return [".", ".."] + os.listdir(stored(path))

    def readlink(self, path):
        return os.readlink(stored(path))

    def symlink(self, path, to):
        os.symlink(to, stored(path))

    def mkdir(self, path, mode):
        os.mkdir(stored(path), mode)

    def unlink(self, path):
        os.unlink(stored(path))

    def rename(self, old, new):
        os.rename(stored(old), stored(new))

    def chmod(self, path, mode):
        os.chmod(stored(path), mode)

    def truncate(self, path, length, handle=None):
        os.truncate(stored(path), length)

    def open(self, path, flags):
        return os.open(stored(path), flags)

    def create(self, path, mode, info=None):
        return os.open(stored(path), os.O_RDWR | os.O_CREAT, mode)

    def read(self, path, size, offset, handle):
        return os.pread(handle, size, offset)

    def write(self, path, data, offset, handle):
        return os.pwrite(handle, data, offset)

    def release(self, path, handle):
        os.close(handle)


FUSE(Disk(), sys.argv[2], use_ino=True, nothreads=True, attr_timeout=0, entry_timeout=0)
