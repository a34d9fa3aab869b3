#include "core/keys/passphrase.h"

#include <fcntl.h>
#include <openssl/evp.h>

#include "core/base/encoding.h"
#include "core/base/error.h"
#include "core/base/text.h"
#include "core/io/unique_fd.h"

namespace reelfs::keys {

using crypto::Secret;

Secret FirstLine(ByteView stored) {
  const Encoding encoding = Encoding::Detect(stored);
  // A passphrase is bytes, so narrow text is taken as it is.
  const Secret text = encoding.narrow() ? crypto::ToSecret(stored.subspan(encoding.mark_size))
                                        : ToUtf8<Secret>(stored, encoding).value_or(Secret());
  return crypto::ToSecret(AsBytes(AsText(text).substr(0, AsText(text).find_first_of("\r\n"))));
}

Secret AskForPassphrase(const std::string& key_file) {
  // With no terminal OpenSSL would read standard input, and hang a service.
  Secret line(1024);
  if (!UniqueFd(open("/dev/tty", O_RDWR | O_NOCTTY | O_CLOEXEC)) ||
      EVP_read_pw_string(reinterpret_cast<char*>(line.data()), static_cast<int>(line.size()) - 1,
                         fmt::format("Passphrase for {}: ", Printable(key_file)).c_str(), 0) != 0) {
    Fail(Fault::kNoKey, Remedy::kGivePassphrase, "{}: needs a passphrase", key_file);
  }
  line.resize(AsText(line).find('\0'));
  return line;
}

}  // namespace reelfs::keys
