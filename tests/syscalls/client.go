// A capture as Go programs make it: with raw system calls, and waiting in the runtime's poller.
// It prints the nodes that it finds, and then the sequence and the checksum of each frame.
package main

import (
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"syscall"
	"unsafe"
)

const (
	reqbufs, querybuf, qbuf, dqbuf = 0xc0145608, 0xc0585609, 0xc058560f, 0xc0585611
	streamon                       = 0x40045612
	capture, mmap                  = 1, 1
)

type buffer struct {
	index, kind, used uint32
	_                 [11]uint32
	sequence, memory  uint32
	offset            uint64
	length            uint32
	_                 [3]uint32
}

func must[T any](value T, err error) T {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	return value
}

func ioctl[T any](fd, request uintptr, argument *T) error {
	_, _, errno := syscall.Syscall(syscall.SYS_IOCTL, fd, request, uintptr(unsafe.Pointer(argument)))
	if errno != 0 {
		return errno
	}
	return nil
}

func main() {
	for _, path := range must(filepath.Glob("/dev/video[01]")) {
		name := must(os.ReadFile("/sys/class/video4linux/" + filepath.Base(path) + "/name"))
		fmt.Printf("%s %v %s", path, must(os.Stat(path)).Mode().Type(), name)
	}
	node := must(syscall.Open("/dev/video0", os.O_RDWR|syscall.O_NONBLOCK, 0))
	fd := uintptr(node)
	var frames [3][]byte
	must(0, ioctl(fd, reqbufs, &[5]uint32{uint32(len(frames)), capture, mmap}))
	for i := range frames {
		b := buffer{index: uint32(i), kind: capture, memory: mmap}
		must(0, ioctl(fd, querybuf, &b))
		frames[i] = must(syscall.Mmap(node, int64(b.offset), int(b.length),
			syscall.PROT_READ, syscall.MAP_SHARED))
		must(0, ioctl(fd, qbuf, &b))
	}
	must(0, ioctl(fd, streamon, &[1]uint32{capture}))
	// Not before: the poller gives up on a file that reports an error, as an idle queue does.
	file := os.NewFile(fd, "video0")
	defer file.Close()
	poller := must(file.SyscallConn())
	for count := 0; count < 10; count++ {
		must(0, poller.Read(func(fd uintptr) bool {
			b := buffer{kind: capture, memory: mmap}
			err := ioctl(fd, dqbuf, &b)
			if err == syscall.EAGAIN {
				return false
			}
			fmt.Println(must(b.sequence, err), crc32.ChecksumIEEE(frames[b.index][:b.used]))
			must(0, ioctl(fd, qbuf, &b))
			return true
		}))
	}
}
