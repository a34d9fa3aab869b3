// What libfuse 3.14 has no way to ask of the kernel's side of a mount.
#pragma once

#include <fuse_lowlevel.h>

#include <string>

namespace reelfs::fs {

// Has libfuse read and write /dev/fuse through us, for solo.h and to add to the reply to INIT,
// where the kernel offers them:
//  - parallel lookups in one folder. libfuse 3.14 takes the wish but never passes it on, and
//    without it the scan of one file would hold up every other name in its folder;
//  - shared mmap of files that are open for direct I/O (Linux 6.6);
//  - with `passthrough`, backing files (Linux 6.9).

// Every reply passes here, so this is also where one that the kernel refuses becomes EIO.
// Call after mounting and before the loop. A process has one session.
void TakeOverDevice(fuse_session* session, bool passthrough);

// As fuse_reply_open. Unless `backing_id` is 0, the kernel then reads that file by itself.
int ReplyOpen(fuse_req_t request, const fuse_file_info* file, int32_t backing_id);

// Raises the kernel's read-ahead for the mount, which takes root. Call while the loop runs; it
// returns once the mount answers.
void RaiseKernelReadAhead(const std::string& mount_point);

}  // namespace reelfs::fs
