#include <nlohmann/json.hpp>

#include "core/library/attributes.h"
#include "tools/report/inspection.h"

namespace reelfs::report {

cli::Json InspectRecording(const RecordingItem& recording, bool quick) {
  const bool unread = quick && recording.container() == RecordingItem::Container::kCapture;
  const pep::Parameters& parameters = recording.parameters();
  cli::Json streams = cli::Json::array();
  for (const auto& stream : unread ? std::map<uint16_t, uint8_t>() : recording.StreamTypes()) {
    streams.push_back({{"pid", stream.first},
                       {"stream_type", stream.second},
                       {"sub_stream_index", parameters.IvOf(stream.first) - parameters.iv}});
  }
  const Status status = unread ? Status() : StatusOf(recording);
  cli::Json facts = {
      {"container", recording.container() == RecordingItem::Container::kCapture
                        ? "capture"
                        : "transport stream"},
      {"size", unread ? 0 : recording.Size()},
      {"encrypted", status.error.has_value()},
      {"sidecar", parameters.sidecar},
      {"protocol", parameters.protocol},
      {"mode", parameters.mode},
      {"key_id", ToHex(parameters.key_id)},
      {"key_version", ToHex(BigEndian(parameters.key_version, 4))},
      {"needs_key_pfs", parameters.ecdh()},
      {"streams", std::move(streams)},
      {"problem",
       status.error && status.error->IsVerdict() ? cli::Json(status.error->what()) : cli::Json()}};
  if (unread) LeaveOut(facts, {"size", "encrypted", "streams", "problem"});
  return facts;
}

}  // namespace reelfs::report
