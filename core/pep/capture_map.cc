#include "core/pep/capture_map.h"

#include <set>

#include "core/base/byte_reader.h"
#include "core/base/log.h"
#include "core/base/text.h"
#include "core/pep/datagrams.h"
#include "core/pep/srt.h"
#include "core/pep/ts_packet.h"

namespace reelfs::pep {
namespace {

using Payload = CaptureMap::Payload;
using Period = CaptureMap::Period;
using Path = std::pair<Endpoint, Endpoint>;

constexpr size_t kMaxDatagrams = 1 << 24;
constexpr size_t kMaxFlows = 1 << 16;
constexpr size_t kMaxPeriods = 0xffff;
constexpr size_t kStride = 64;

struct Flow {
  std::vector<Payload> payloads;  // Until periods are assigned, `period` holds the key slot.
  uint64_t bytes = 0;
  bool cut = false;
};

struct Announced {
  Path path;  // Of the data that it is for.
  Range message;
  srt::KeyMaterial material;
};

// Everything in a capture that could be the stream or its keys.
struct Traffic {
  // A plain flow has no SRT socket.
  using FlowId = std::pair<Path, std::optional<uint32_t>>;

  void Add(const Datagram& datagram, bool srt_only) {
    const ByteView bytes = datagram.payload;
    const Path path(datagram.source, datagram.destination);
    if (const std::optional<srt::Announcement> found = srt::Announcement::Parse(bytes)) {
      const Range at{datagram.offset + found->message.begin, datagram.offset + found->message.end};
      const auto material =
          srt::KeyMaterial::Parse(bytes.subspan(found->message.begin, found->message.size()));
      if (material && found->for_sender) announced.push_back({path, at, *material});
      if (material && found->for_receiver)
        announced.push_back({{path.second, path.first}, at, *material});
      return;
    }
    const std::optional<srt::DataPacket> data = srt::DataPacket::Parse(bytes);
    if (!bytes.empty() && datagram.size % kTsPacketSize == 0 && InSync(bytes)) {
      Add({path, std::nullopt}, {datagram.offset}, datagram);
    } else if (data &&
               (data->key_slot != 0 ? srt_only || datagram.size % kTsPacketSize == srt::kHeaderSize
                                    : datagram.size % kTsPacketSize == srt::kHeaderSize &&
                                          InSync(bytes.subspan(srt::kHeaderSize)))) {
      Add({path, data->socket},
          {datagram.offset + srt::kHeaderSize, data->sequence, 0, data->key_slot}, datagram);
    }
  }

  void Add(const FlowId& id, Payload payload, const Datagram& datagram) {
    // Other protocols can look like SRT with a new socket in each datagram.
    if (flows.size() == kMaxFlows)
      std::erase_if(flows, [](const auto& flow) {
        return flow.second.payloads.size() < kMaxDatagrams / kMaxFlows * 2;
      });
    Flow& flow = flows[id];
    payload.size = static_cast<uint16_t>(datagram.offset + datagram.size - payload.offset);
    flow.payloads.push_back(payload);
    flow.bytes += payload.size;
    flow.cut = flow.cut || datagram.payload.size() < datagram.size;
    ++count;
  }

  std::map<FlowId, Flow> flows;
  std::vector<Announced> announced;
  size_t count = 0;
};

// Puts retransmitted and reordered packets in their places, and drops repeats.
void SortBySequence(std::vector<Payload>& payloads) {
  // Sequence numbers have 31 bits and wrap, and a capture spans far less than half of that.
  const uint32_t origin = payloads.front().sequence - (1U << 30);
  const auto place = [&](const Payload& payload) {
    return std::pair((payload.sequence - origin) & 0x7fffffff, payload.offset);
  };
  std::sort(payloads.begin(), payloads.end(),
            [&](const Payload& a, const Payload& b) { return place(a) < place(b); });
  payloads.erase(
      std::unique(payloads.begin(), payloads.end(),
                  [](const Payload& a, const Payload& b) { return a.sequence == b.sequence; }),
      payloads.end());
}

// A key is announced during the period before its own, which starts at `since`, and again beside
// the next. Any earlier message has that slot's older key.
const Announced* KeyMaterialFor(const std::vector<Announced>& announced, uint8_t slot,
                                uint64_t since, Range during) {
  const Announced* found = nullptr;
  auto next = std::partition_point(announced.begin(), announced.end(),
                                   [&](const Announced& a) { return a.message.begin < since; });
  for (; next != announced.end() && next->message.begin < during.end; ++next) {
    if (found != nullptr && next->message.begin > during.begin) break;
    if ((next->material.slots & slot) != 0) found = &*next;
  }
  return found;
}

// Packets whose key was not captured are left out, as if they had been lost.
std::vector<Period> AssignPeriods(const std::string& name, std::vector<Payload>& payloads,
                                  const std::vector<Announced>& announced) {
  std::vector<Period> periods;
  uint64_t since = 0;
  for (auto begin = payloads.begin(); begin != payloads.end();) {
    const auto slot = static_cast<uint8_t>(begin->period);
    const auto end = std::find_if(begin, payloads.end(),
                                  [&](const Payload& payload) { return payload.period != slot; });
    const auto first = std::min_element(
        begin, end, [](const Payload& a, const Payload& b) { return a.offset < b.offset; });
    const Range during{first->offset,
                       end == payloads.end() ? UINT64_MAX : std::max(first->offset, end->offset)};
    const Announced* const found = slot == srt::kEvenKey || slot == srt::kOddKey
                                       ? KeyMaterialFor(announced, slot, since, during)
                                       : nullptr;
    // Before the first period, no slot had an older key.
    if (begin != payloads.begin()) since = during.begin;
    if (found != nullptr) {
      if (!found->material.counter_mode)
        Fail(Fault::kUnsupported,
             "{}: its SRT cipher is not AES-CTR, the only one that can be shown; decrypt it with a "
             "receiver",
             name);
      if (periods.size() == kMaxPeriods)
        Fail(Fault::kUnsupported,
             "{}: it is past the limit of {} SRT keys; split it with `editcap`", name, kMaxPeriods);
      periods.push_back({found->message, slot});
    }
    for (; begin != end; ++begin) {
      if (found != nullptr) begin->period = static_cast<uint16_t>(periods.size());
      if (found == nullptr && slot != 0) begin->size = 0;
    }
  }
  const size_t keyless =
      std::erase_if(payloads, [](const Payload& payload) { return payload.size == 0; });
  if (payloads.empty()) {
    Fail(Fault::kDamaged,
         "{}: it holds no SRT key material, without which no key can decrypt it; start the capture "
         "before the connection",
         name);
  }
  if (keyless > 0)
    log::Warning("{}: leaving out {} whose key material was not captured", name,
                 Count(keyless, "SRT packet"));
  return periods;
}

}  // namespace

CaptureMap::CaptureMap(std::vector<Payload> payloads, std::vector<Period> periods)
    : payloads_(std::move(payloads)), periods_(std::move(periods)) {
  for (size_t i = 0; i < payloads_.size(); ++i) {
    if (i % kStride == 0) starts_.push_back(size_);
    size_ += payloads_[i].size;
  }
}

CaptureMap CaptureMap::Scan(const View& capture, const Parameters& parameters) {
  const std::string& name = capture.name();
  Traffic traffic;
  ForEachDatagram(capture, [&](const Datagram& datagram) {
    traffic.Add(datagram, !parameters.encrypts_pes());
    if (traffic.count + 16 * traffic.announced.size() > kMaxDatagrams) {
      Fail(Fault::kUnsupported,
           "{}: it is past the limit of {} datagrams; split it with `editcap -c`", name,
           kMaxDatagrams);
    }
  });
  const auto rank = [&](const auto& flow) {
    const Path& path = flow.first.first;
    return std::pair(path.first.port == parameters.port || path.second.port == parameters.port,
                     flow.second.bytes);
  };
  const auto best =
      std::max_element(traffic.flows.begin(), traffic.flows.end(),
                       [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
  if (best == traffic.flows.end()) {
    Fail(Fault::kDamaged,
         "{}: it holds no transport stream over UDP or SRT; check that {} belongs to it", name,
         parameters.sidecar);
  }
  if (best->second.cut) {
    Fail(Fault::kUnsupported,
         "{}: its datagrams are cut short or fragmented; capture again with `tcpdump -s 0`, from a "
         "sender that stays within the MTU",
         name);
  }
  if (traffic.flows.size() > 1) {
    log::Warning("{}: of {} flows, showing that from port {} to port {}", name,
                 traffic.flows.size(), best->first.first.first.port, best->first.first.second.port);
  }
  std::vector<Payload>& payloads = best->second.payloads;
  std::vector<Period> periods;
  if (best->first.second) {
    // A message that is repeated late must not pass for a new one.
    std::set<Bytes> seen;
    std::erase_if(traffic.announced, [&](const Announced& announced) {
      return announced.path != best->first.first || !seen.insert(announced.material.wrapped).second;
    });
    SortBySequence(payloads);
    periods = AssignPeriods(name, payloads, traffic.announced);
  }
  payloads.shrink_to_fit();
  return {std::move(payloads), std::move(periods)};
}

Bytes CaptureMap::Serialize() const {
  Bytes record = BigEndian(periods_.size(), 2);
  for (const Period& period : periods_) {
    AppendBigEndian(record, period.key_material.begin, 8);
    AppendBigEndian(record, period.key_material.end, 8);
    record.push_back(period.slot);
  }
  for (const Payload& payload : payloads_) {
    AppendBigEndian(record, payload.offset, 8);
    AppendBigEndian(record, payload.sequence, 4);
    AppendBigEndian(record, payload.size, 2);
    AppendBigEndian(record, payload.period, 2);
  }
  return record;
}

CaptureMap CaptureMap::Deserialize(ByteView record) {
  ByteReader reader(record);
  std::vector<Period> periods(reader.U16());
  for (Period& period : periods) period = {{reader.U64(), reader.U64()}, reader.U8()};
  std::vector<Payload> payloads(reader.remaining() / 16);
  for (Payload& payload : payloads) {
    payload = {reader.U64(), reader.U32(), reader.U16(), reader.U16()};
    if (payload.period > periods.size()) throw Malformed("a payload has no key");
  }
  return {std::move(payloads), std::move(periods)};
}

std::pair<size_t, uint64_t> CaptureMap::Find(uint64_t offset) const {
  const auto stride = static_cast<size_t>(std::upper_bound(starts_.begin(), starts_.end(), offset) -
                                          starts_.begin() - 1);
  size_t index = stride * kStride;
  uint64_t start = starts_[stride];
  while (start + payloads_[index].size <= offset) start += payloads_[index++].size;
  return {index, start};
}

}  // namespace reelfs::pep
