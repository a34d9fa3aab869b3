#include "core/keys/key_list.h"

#include <fcntl.h>

#include "core/base/error.h"
#include "core/base/text.h"
#include "core/crypto/random.h"
#include "core/io/output_file.h"
#include "core/io/source_file.h"

namespace reelfs::keys {

void ReadKeyList(const std::string& path, Keyring& keyring) {
  const auto file = SourceFile::Open(path);
  if (file->size() > 64 * kMiB) Fail(Fault::kUnsupported, "{}: larger than 64 MiB", path);
  crypto::Secret text(file->size());
  file->ReadAt(0, text);
  size_t number = 0;
  for (const std::string_view line : Split(AsText(text), "\n")) {
    ++number;
    std::vector<std::string_view> fields = Split(line.substr(0, line.find('#')), " \t\r");
    std::erase(fields, "");
    if (fields.empty()) continue;
    const std::optional<Uuid> id = ParseUuid(fields[0]);
    Key key{id.value_or(Uuid{}), crypto::Secret(16), crypto::Secret(fields.size() == 3 ? 16 : 0),
            fmt::format("{}:{}", path, number)};
    if (!id || fields.size() < 2 || fields.size() > 3 || !FromHex(fields[1], key.value) ||
        (fields.size() == 3 && !FromHex(fields[2], key.mic_key))) {
      Fail(Fault::kUsage, "{}: expected a key ID and 32 hex digits", key.origin);
    }
    keyring.Add(std::move(key));
  }
}

Key AppendNewKey(const std::string& path, const Uuid& id) {
  Key key{id, crypto::Secret(16), {}, path};
  crypto::FillRandom(key.value);
  const UniqueFd fd(open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600));
  if (!fd) FailSystem(path, "append a key");
  crypto::Secret line = crypto::ToSecret(AsBytes("\n" + ToString(id) + " "));
  for (const uint8_t byte : key.value) {
    for (const int digit : {byte >> 4, byte & 15})
      line.push_back(AsBytes("0123456789abcdef")[static_cast<size_t>(digit)]);
  }
  line.push_back('\n');
  WriteAll(fd.get(), line, path);
  if (fsync(fd.get()) != 0) FailSystem(path, "append a key");
  return key;
}

}  // namespace reelfs::keys
