#include "core/io/interrupt.h"

#include <utility>

namespace reelfs {
namespace {

thread_local const std::function<bool()>* current = nullptr;

}  // namespace

InterruptScope::InterruptScope(std::function<bool()> interrupted)
    : interrupted_(std::move(interrupted)), outer_(std::exchange(current, &interrupted_)) {}

InterruptScope::~InterruptScope() { current = outer_; }

std::function<bool()> InterruptScope::Current() {
  if (current == nullptr) return [] { return false; };
  return *current;
}

void ThrowIfInterrupted() {
  if (current != nullptr && (*current)()) throw Interrupted();
}

}  // namespace reelfs
