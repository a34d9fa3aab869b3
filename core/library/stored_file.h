// One state of one file of the source, and the results cached for it.
#pragma once

#include "core/base/log.h"
#include "core/library/services.h"

namespace reelfs {

// Holds no descriptor. Safe from any thread. Methods throw Error if the file cannot be read, and
// kChanged if it is no longer in that state.
class StoredFile {
 public:
  StoredFile(Services& services, std::string name, std::string path, const FileIdentity& identity)
      : services_(services), name_(std::move(name)), path_(std::move(path)), identity_(identity) {}

  Services& services() const { return services_; }
  const std::string& name() const { return name_; }  // For messages.
  const std::string& path() const { return path_; }  // Canonical.
  const FileIdentity& identity() const { return identity_; }

  std::shared_ptr<SourceFile> Open() const;

  std::optional<Bytes> Recall(const std::string& record) const;
  // The same through `parse`, which throws Malformed for a record that is of no use.
  template <typename Parse>
  auto RecallAs(const std::string& record, const Parse& parse) const
      -> std::optional<decltype(parse(ByteView()))> {
    const std::optional<Bytes> value = Recall(record);
    try {
      if (value) return parse(*value);
    } catch (const Malformed& cause) {
      log::Warning("{}: its cached {} is unusable ({}); building it again", name_, record,
                   cause.what());
    }
    return std::nullopt;
  }
  void Keep(const std::string& record, ByteView value) const;

 private:
  RecordKey KeyOf(const std::string& record) const;

  Services& services_;
  const std::string name_;
  const std::string path_;
  const FileIdentity identity_;
  mutable std::mutex mutex_;
  mutable Bytes stamp_;
};

}  // namespace reelfs
