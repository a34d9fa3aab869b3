// Failures of OpenSSL itself, told apart from what it finds wrong with its input.
#pragma once

#include <initializer_list>

namespace reelfs::crypto {

// For calls that fail only when OpenSSL itself is broken or out of memory. Throws kSystem.
void Check(bool succeeded, const char* action);

// After a call that may have refused its input. It forgets this thread's errors, but throws kSystem
// if one of them is a lack of memory or a failure to start, which says nothing of the input.
void CheckForOwnFailure(const char* action);

// The same, for a call that has failed, and that blames its input only with one of `reasons` from
// OpenSSL's `library`.
void CheckFailedFor(int library, std::initializer_list<int> reasons, const char* action);

}  // namespace reelfs::crypto
