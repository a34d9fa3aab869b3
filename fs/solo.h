// Serving a sequential reader from one thread.
//
// Without root the kernel asks for 128 KiB at a time, and waking another thread for each request
// costs more than answering it from memory. So a thread that has just done that goes solo: the
// others stand aside, and it watches for the next request for a moment before it sleeps. It gives
// the part up before it does anything that may wait, so no request is ever held up behind another.
//
// A process has one session, and these are for its request threads.
#pragma once

namespace reelfs::fs::solo {

// After a request has been answered from memory.
void Begin();
// Before anything that may wait. Does nothing unless this thread is solo.
void End();
// Before reading the device for the next request. A cancellation point, as libfuse needs.
void AwaitTurn(int device);

}  // namespace reelfs::fs::solo
