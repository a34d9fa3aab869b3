#include "core/library/recording_item.h"

#include "core/pep/capture_view.h"
#include "core/pep/ts_view.h"

namespace reelfs {
namespace {

// With no key, so the stream is as it was sent, apart from SRT's clear framing.
std::shared_ptr<const View> OpenStream(const StoredFile& file,
                                       const std::shared_ptr<const pep::CaptureMap>& map) {
  if (!map) return file.Open();
  return std::make_shared<pep::CaptureView>(file.Open(), map, std::vector<pep::srt::StreamKey>());
}

}  // namespace

// Has the number of the view format, and all that decides which bytes make up the stream.
std::string RecordingItem::StreamName() const {
  if (container_ == Container::kTransportStream) return "ts-1";
  return fmt::format("capture-1-{}-{}", parameters_.protocol, parameters_.port.value_or(0));
}

std::string RecordingItem::ViewName() {
  std::string name = fmt::format("{}-{}-{}-{:x}-{}-{:x}-{}", StreamName(), parameters_.protocol,
                                 parameters_.mode, parameters_.iv, ToHex(parameters_.key_generator),
                                 parameters_.key_version, ToHex(parameters_.key_id));
  for (const auto& stream : parameters_.sub_stream_indexes)
    name += fmt::format("-{}:{}", stream.first, stream.second);
  return name;
}

std::shared_ptr<const pep::CaptureMap> RecordingItem::LoadCaptureMap() const {
  const std::string record = "map/" + StreamName();
  std::optional<pep::CaptureMap> map = file().RecallAs(record, pep::CaptureMap::Deserialize);
  if (!map) {
    map = pep::CaptureMap::Scan(*file().Open(), parameters_);
    ++file().services().counters.scans;
    log::Info("{}: scanned {} datagrams", file().name(), map->payloads().size());
    file().Keep(record, map->Serialize());
  }
  return std::make_shared<const pep::CaptureMap>(std::move(*map));
}

RecordingItem::Outline RecordingItem::GetOutline() {
  // The Once is destroyed first, and waits for this.
  return outline_.Get([this] {
    const auto start = Refusal::Clock::now();
    Outline outline;
    try {
      parameters_.CheckSupported(file().name());
      if (container_ == Container::kCapture) outline.map = LoadCaptureMap();
      if (!outline.map || outline.map->periods().empty())
        outline.probe = std::make_shared<const pep::TsProbe>(*OpenStream(file(), outline.map));
    } catch (const Error& error) {
      if (!error.IsVerdict()) throw;
      outline = {nullptr, nullptr, Refusal(error, start)};
    }
    return outline;
  });
}

std::map<uint16_t, uint8_t> RecordingItem::StreamTypes() {
  const Outline outline = GetOutline();
  return outline.probe ? outline.probe->stream_types() : std::map<uint16_t, uint8_t>();
}

uint64_t RecordingItem::Size() {
  if (container_ == Container::kTransportStream) return Item::Size();
  const Outline outline = GetOutline();
  return outline.map ? outline.map->size() : 0;
}

bool RecordingItem::IsConverted() {
  if (container_ == Container::kCapture) return true;
  // What an SRT receiver has written is clear.
  const Outline outline = GetOutline();
  return outline.refusal || (parameters_.encrypts_pes() && !outline.probe->IsClear());
}

bool RecordingItem::IsDoubtful() {
  const std::optional<Outline> outline = outline_.Peek();
  return outline && outline->refusal && outline->refusal->IsDoubtful();
}

std::shared_ptr<pep::Checkpoints> RecordingItem::CheckpointsOf(const View& stream) {
  const std::lock_guard lock(mutex_);
  if (checkpoints_) return checkpoints_;
  const std::string record = "checkpoints/" + StreamName();
  checkpoints_ = file()
                     .RecallAs(record,
                               [&](ByteView value) {
                                 return std::make_shared<pep::Checkpoints>(stream.size(), value);
                               })
                     .value_or(nullptr);
  if (checkpoints_) return checkpoints_;
  return checkpoints_ = std::make_shared<pep::Checkpoints>(
             stream.size(), [file = shared_file(), record](ByteView value) {
               ++file->services().counters.scans;
               log::Info("{}: scanned for checkpoints", file->name());
               file->Keep(record, value);
             });
}

std::shared_ptr<const View> RecordingItem::Open() {
  Outline outline = GetOutline();
  if (outline.refusal) throw Error(outline.refusal->error());
  if (outline.probe && (!parameters_.encrypts_pes() || outline.probe->IsClear()))
    return OpenStream(file(), outline.map);

  const std::vector<pep::PrivacyKeys> candidates =
      pep::PrivacyKeys::Find(file().name(), parameters_, *file().services().keys.keyring());
  std::shared_ptr<const View> stream = file().Open();
  if (outline.map)
    stream = std::make_shared<pep::CaptureView>(
        stream, outline.map, pep::UnlockCapture(*stream, *outline.map, parameters_, candidates));
  if (!parameters_.encrypts_pes()) return stream;
  if (!outline.probe) outline.probe = std::make_shared<const pep::TsProbe>(*stream);
  return std::make_shared<pep::TsView>(stream, CheckpointsOf(*stream), parameters_,
                                       outline.probe->Choose(parameters_, candidates));
}

void RecordingItem::Prepare() {
  const Outline outline = GetOutline();
  if (!outline.probe || !parameters_.encrypts_pes() || outline.probe->IsClear()) return;
  const std::shared_ptr<const View> stream = OpenStream(file(), outline.map);
  CheckpointsOf(*stream)->Complete(*stream);
}

}  // namespace reelfs
