#include "core/keys/email.h"

#include <gmime/gmime.h>

#include <mutex>
#include <utility>

#include "core/base/encoding.h"
#include "core/base/error.h"
#include "core/base/owned.h"
#include "core/base/text.h"

namespace reelfs::keys {
namespace {

using crypto::Secret;

template <typename T>
using GOwned = Owned<T, g_object_unref>;

constexpr size_t kMaxParts = 65536;

// Without a byte-order mark or blank lines before the first header.
Secret MessageText(ByteView stored) {
  const Encoding encoding = Encoding::Detect(stored);
  Secret text = encoding.narrow() ? crypto::ToSecret(stored.subspan(encoding.mark_size))
                                  : ToUtf8<Secret>(stored, encoding).value_or(Secret());
  if (AsText(text).find('\n') == std::string_view::npos)
    std::replace(text.begin(), text.end(), '\r', '\n');
  text.erase(text.begin(),
             std::find_if(text.begin(), text.end(), [](uint8_t byte) { return byte > ' '; }));
  return text;
}

Secret ContentOf(GMimePart* part) {
  GMimeDataWrapper* const content = g_mime_part_get_content(part);
  if (content == nullptr) return {};
  const GOwned<GMimeStream> decoded(g_mime_stream_mem_new());
  g_mime_data_wrapper_write_to_stream(content, decoded.get());
  const GByteArray* const bytes = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(decoded.get()));
  Secret copy = crypto::ToSecret({bytes->data, bytes->len});
  crypto::Wipe({bytes->data, bytes->len});
  return copy;
}

void AddParts(GMimeMessage* message, std::vector<EmailPart>& parts) {
  std::vector<GMimeObject*> pending = {g_mime_message_get_mime_part(message)};
  while (!pending.empty() && parts.size() <= kMaxParts) {
    GMimeObject* const object = pending.back();
    pending.pop_back();
    if (object == nullptr) continue;
    if (GMIME_IS_MULTIPART(object) != 0) {
      for (int i = g_mime_multipart_get_count(GMIME_MULTIPART(object)); i-- > 0;)
        pending.push_back(g_mime_multipart_get_part(GMIME_MULTIPART(object), i));
    } else if (GMIME_IS_MESSAGE_PART(object) != 0) {
      GMimeMessage* const inner = g_mime_message_part_get_message(GMIME_MESSAGE_PART(object));
      if (inner != nullptr) pending.push_back(g_mime_message_get_mime_part(inner));
    } else if (GMIME_IS_PART(object) != 0 &&
               g_mime_content_type_is_type(g_mime_object_get_content_type(object), "image", "*") ==
                   0) {
      const char* const name = g_mime_part_get_filename(GMIME_PART(object));
      parts.push_back({name != nullptr ? name : "", ContentOf(GMIME_PART(object))});
    }
  }
}

}  // namespace

bool IsEmail(ByteView stored) {
  const Secret start = MessageText(stored.first(std::min<size_t>(stored.size(), 256 * kKiB)));
  bool first = true;
  for (const std::string_view line : Split(AsText(start), "\n")) {
    if (std::exchange(first, false) && line.starts_with("From ")) continue;
    if (Trim(line).empty()) break;
    if (line[0] == ' ' || line[0] == '\t') continue;
    const std::string header = ToLower(line.substr(0, line.find_first_of(": ")));
    if (!line.substr(header.size()).starts_with(':')) break;
    if (header == "content-type" || header == "mime-version" || header == "message-id") return true;
  }
  return false;
}

std::vector<EmailPart> ReadEmail(const std::string& name, ByteView stored) {
  static std::once_flag started;
  std::call_once(started, g_mime_init);
  Secret text = MessageText(stored);
  // GMime reads our own memory through this, and neither grows nor frees it.
  GByteArray borrowed{text.data(), static_cast<guint>(text.size())};
  const GOwned<GMimeStream> stream(g_mime_stream_mem_new_with_byte_array(&borrowed));
  g_mime_stream_mem_set_owner(GMIME_STREAM_MEM(stream.get()), FALSE);
  const GOwned<GMimeParser> parser(g_mime_parser_new_with_stream(stream.get()));
  const bool mailbox = AsText(text).starts_with("From ");
  if (mailbox) g_mime_parser_set_format(parser.get(), GMIME_FORMAT_MBOX);
  std::vector<EmailPart> parts;
  do {
    const GOwned<GMimeMessage> message(g_mime_parser_construct_message(parser.get(), nullptr));
    if (!message && parts.empty())
      Fail(Fault::kDamaged, "{}: is a damaged email; save it again, or save its attachments", name);
    if (!message) break;
    AddParts(message.get(), parts);
    if (parts.size() > kMaxParts)
      Fail(Fault::kUnsupported, "{}: is past the limit of {} parts in an email", name, kMaxParts);
  } while (mailbox && g_mime_parser_eos(parser.get()) == 0);
  return parts;
}

}  // namespace reelfs::keys
