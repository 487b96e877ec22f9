/* For the linker: the symbol versions that shim.h names. EXPORT_VERSION's aliases stay inside. */
VERSION {
    GLIBC_2.2.5 { local: *_by_*; };
    GLIBC_2.3 { };
    GLIBC_2.17 { };
    GLIBC_2.27 { };
}
