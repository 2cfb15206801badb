depends: [shell]
