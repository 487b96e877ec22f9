"""The way in for static, musl and Go programs: a seccomp filter hands us their system calls."""
