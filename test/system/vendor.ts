// Scripts that make a vendor's keys and signed repositories in a root.

export const KEYS = `cd /share; mkdir keys
for name in vendor other; do
  gpg -q --batch --passphrase '' --quick-gen-key $name@example.invalid rsa2048 sign never
done
gpg -a --export vendor > keys/vendor.asc; gpg --export vendor > keys/vendor.bin
gpg -a --export other > keys/other.asc
head -4 keys/vendor.asc > keys/cut.asc`;

export const APT_REPOSITORY = `mkdir -p /tmp/widget/DEBIAN /srv/apt; cd /srv/apt
printf 'Package: widget\\nVersion: 1\\nArchitecture: all\\nMaintainer: Test\\nDescription: test\\n' > /tmp/widget/DEBIAN/control
dpkg-deb -Znone -b /tmp/widget widget.deb
arch=$(dpkg --print-architecture)
for suite in stable next; do
  mkdir -p dists/$suite/main/binary-$arch; list=main/binary-$arch/Packages
  { dpkg-deb -f widget.deb
    printf 'Filename: widget.deb\\nSize: %s\\nSHA256: %.64s\\n' $(stat -c %s widget.deb) "$(sha256sum widget.deb)"
  } > dists/$suite/$list
  printf 'Suite: %s\\nDate: %s\\nArchitectures: %s\\nComponents: main\\nSHA256:\\n %.64s %s %s\\n' $suite \\
    "$(date -Ru)" $arch "$(sha256sum dists/$suite/$list)" $(stat -c %s dists/$suite/$list) $list |
    gpg -u vendor --clearsign > dists/$suite/InRelease
done
rm -f /etc/apt/sources.list.d/*; : > /etc/apt/sources.list`;

export const RPM_REPOSITORY = `mkdir -p /etc/rpm /etc/dnf/vars
printf '%s\\n' '%_dbpath /var/lib/rpm' '%__os_install_post %nil' '%_gpg_name vendor' '%__gpg /usr/bin/gpg' > /etc/rpm/macros
echo 1 > /etc/dnf/vars/releasever; rpm --initdb
printf '%s\\n' 'Name: gadget' 'Version: 1' 'Release: 1' 'Summary: test' 'License: none' 'BuildArch: noarch' %description test %files > /tmp/gadget.spec
rpmbuild --define '_rpmdir /srv/rpm/1' -bb /tmp/gadget.spec
rpmsign --addsign /srv/rpm/1/*/*.rpm; createrepo_c /srv/rpm/1`;
