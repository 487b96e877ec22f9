#include "client.h"

#include <dirent.h>
#include <dlfcn.h>
#include <glob.h>
#include <limits.h>
#include <sched.h>

int __open_2(const char *path, int flags);
int __openat64_2(int dirfd, const char *path, int flags);
ssize_t __read_chk(int fd, void *buffer, size_t size, size_t room);
int __poll_chk(struct pollfd *fds, nfds_t count, int timeout, size_t room);

SCENARIO(every_way_to_name_the_node_opens_it)
{
    int directory = open("/dev", O_RDONLY | O_DIRECTORY);

    CHECK(answers(open64("//dev/./../dev//video0", O_RDWR)) && answers(creat(NODE, 0600)));
    CHECK(answers(openat(directory, "video0", O_RDWR)));
    CHECK(chdir("/dev") == 0 && answers(open("video0", O_RDWR)));
    CHECK(chdir("/") == 0 && answers(open("dev/video0", O_RDWR)));
    FAILS(open("video0", O_RDWR), ENOENT);
    FAILS(open("/dev/video00", O_RDWR), ENOENT);
    FAILS(open(NODE "/", O_RDONLY), ENOTDIR);
    FAILS(open(NODE, O_RDONLY | O_DIRECTORY), ENOTDIR);
    FAILS(open(NODE, O_RDWR | O_CREAT | O_EXCL, 0600), EEXIST);
}

SCENARIO(fortified_programs_are_served)
{
    struct pollfd entry = {__open_2(NODE, O_RDWR), POLLIN, 0};
    char bytes[8];

    CHECK(answers(__openat64_2(AT_FDCWD, NODE, O_RDWR)));
    CHECK(__poll_chk(&entry, 1, LONG_ENOUGH, sizeof entry) == 1 && entry.revents == POLLIN);
    CHECK(__read_chk(entry.fd, bytes, sizeof bytes, sizeof bytes) == sizeof bytes);
}

SCENARIO(the_stat_family_agrees_on_one_character_device)
{
    int (*old_stat)(int, const char *, struct stat *) = dlsym(RTLD_DEFAULT, "__xstat64");
    int fd = open_node(0);
    struct stat all[6];
    struct statx extended[2];
    char link[32], target[32] = "";

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    CHECK(!stat(NODE, &all[0]) && !lstat(NODE, &all[1]) && !fstat(fd, &all[2]) &&
          !stat(link, &all[3]));
    CHECK(!fstatat(fd, "", &all[4], AT_EMPTY_PATH) && !old_stat(1, NODE, &all[5]));
    for (int i = 0; i < 6; i++)
        CHECK(S_ISCHR(all[i].st_mode) && all[i].st_rdev == makedev(81, 0) &&
              all[i].st_ino == all[0].st_ino && all[i].st_dev == all[0].st_dev);
    CHECK(!statx(AT_FDCWD, NODE, 0, STATX_BASIC_STATS, &extended[0]));
    CHECK(!statx(fd, "", AT_EMPTY_PATH, STATX_BASIC_STATS, &extended[1]));
    for (int i = 0; i < 2; i++)
        CHECK(S_ISCHR(extended[i].stx_mode) && extended[i].stx_rdev_major == 81 &&
              extended[i].stx_ino == all[0].st_ino);
    CHECK(readlink(link, target, sizeof target) > 0 && strcmp(target, NODE) == 0);
    FAILS(readlink(NODE, target, sizeof target), EINVAL);
    CHECK(access(NODE, R_OK | W_OK) == 0 && eaccess(NODE, R_OK) == 0);
}

static int is_node(const struct dirent *entry)
{
    return strcmp(entry->d_name, "video0") == 0 && entry->d_type == DT_CHR;
}

SCENARIO(every_way_to_list_finds_the_node_once)
{
    DIR *directory = fdopendir(open("/dev", O_RDONLY));
    struct dirent **list;
    glob_t found;

    for (int pass = 0; pass < 2; pass++) {
        int count = 0;

        for (struct dirent *entry; (entry = readdir(directory));)
            count += is_node(entry);
        CHECK(count == 1 && !readdir(directory));
        rewinddir(directory);
    }
    closedir(directory);
    CHECK(scandir("/dev", &list, is_node, alphasort) == 1);
    free(list[0]);
    free(list);
    CHECK(glob("/sys/class/video4*/vid*0/name", 0, NULL, &found) == 0);
    CHECK(strcmp(found.gl_pathv[0], "/sys/class/video4linux/video0/name") == 0);
    globfree(&found);
}

SCENARIO(sysfs_leads_from_the_number_to_the_node_and_cannot_be_written)
{
    char text[100] = "", real[PATH_MAX];
    FILE *file = fopen("/sys/dev/char/81:0/uevent", "r");

    CHECK(file && fread(text, 1, sizeof text - 1, file) && fclose(file) == 0);
    CHECK(strcmp(text, "MAJOR=81\nMINOR=0\nDEVNAME=video0\n") == 0);
    CHECK(realpath("/sys/dev/char/81:0/subsystem", real) &&
          strcmp(real, "/sys/class/video4linux") == 0);
    CHECK(realpath("/sys/class/video4linux/video0", real) &&
          strncmp(real, "/sys/devices/", 13) == 0);
    CHECK(access(strcat(real, "/name"), R_OK) == 0);
    FAILS(open(real, O_WRONLY), EACCES);
}

static int change_directory(void *path)
{
    return chdir(path);
}

/* Chromium does this to enter its sandbox. */
ROLE(task_without_thread_storage)
{
    static _Alignas(64) char stack[1 << 14], storage[1 << 14];

    CHECK(chdir(".") == 0);
    succeeds(clone(change_directory, stack + sizeof stack,
                   CLONE_VM | CLONE_VFORK | CLONE_SETTLS | SIGCHLD, "/", NULL, storage));
}
