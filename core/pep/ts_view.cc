#include "core/pep/ts_view.h"

#include "core/pep/ts_cipher.h"

namespace reelfs::pep {

void TsView::Fill(uint64_t offset, MutableBytes out) const {
  const Range wanted{offset, offset + out.size()};
  TsWalker walker(*stream_, checkpoints_->Before(*stream_, offset));
  TsCipher cipher(parameters_, keys_);
  // A piece at a time, which then is still in the processor's cache when it is decrypted.
  uint64_t copied = offset;
  const auto copy_up_to = [&](uint64_t end) {
    if (copied >= end) return;
    end = std::min(wanted.end, std::max(end, copied + 256 * kKiB));
    stream_->ReadAt(copied, out.subspan(copied - offset, end - copied));
    copied = end;
  };
  while (const std::optional<TsWalker::Step> step = walker.Next(wanted.end + kTsPacketSize - 1)) {
    const Range part = step->encrypted.Within(wanted);
    if (part.empty()) continue;
    copy_up_to(part.end);
    if (!cipher.Decrypt(*step->state, part.begin - step->encrypted.begin,
                        out.subspan(part.begin - offset, part.size()))) {
      Fail(Fault::kDamaged,
           "{}: the PES packet of PID {} at offset {} does not start like one, clear or decrypted; "
           "it is damaged, or under another key than the rest",
           name(), step->packet.pid, part.begin);
    }
  }
  cipher.Flush();
  copy_up_to(wanted.end);
}

}  // namespace reelfs::pep
