#include "core/library/attributes.h"

#include "core/base/text.h"
#include "core/mxf/mxf_digest.h"

namespace reelfs {
namespace {

constexpr std::string_view kDigest = "user.mxf.digest";
constexpr std::string_view kSourceDigest = "user.mxf.source_digest";
constexpr std::string_view kAssetId = "user.mxf.asset_id";
constexpr std::string_view kKeyId = "user.mxf.key_id";
constexpr std::string_view kStatus = "user.reelfs.status";
constexpr std::string_view kError = "user.reelfs.error";

std::optional<std::string_view> StatusName(Fault fault) {
  switch (fault) {
    case Fault::kNoKey:
      return "no-key";
    case Fault::kWrongKey:
      return "wrong-key";
    case Fault::kKeyExpired:
      return "key-expired";
    case Fault::kDamaged:
      return "damaged";
    case Fault::kUnsupported:
      return "unsupported";
    default:
      return std::nullopt;
  }
}

}  // namespace

Status StatusOf(Item& item) {
  try {
    item.CheckOpen();
    return {item.IsSalvaged() ? "salvaged" : item.IsConverted() ? "ok" : "plaintext", std::nullopt};
  } catch (const Error& error) {
    const std::optional<std::string_view> name = StatusName(error.fault());
    if (!name) throw;
    return {*name, error};
  }
}

std::vector<std::string> AttributeNames(Item& item) {
  const Status status = StatusOf(item);
  std::vector<std::string> names = {std::string(kStatus)};
  if (status.error) names.emplace_back(kError);
  if (!item.is_mxf()) return names;
  const Item::Ids ids = item.ReadIds();
  if (ids.asset_id) names.emplace_back(kAssetId);
  if (!ids.key_ids.empty()) names.emplace_back(kKeyId);
  if (!status.error && item.KnownMxfDigest(Item::Digest::kOfView)) names.emplace_back(kDigest);
  if (item.KnownMxfDigest(Item::Digest::kOfSource)) names.emplace_back(kSourceDigest);
  return names;
}

std::optional<std::string> AttributeValue(Item& item, std::string_view name) {
  if (name == kStatus) return std::string(StatusOf(item).name);
  if (name == kError) {
    const Status status = StatusOf(item);
    if (status.error) return Printable(status.error->what());
  }
  if (!item.is_mxf()) return std::nullopt;
  if (name == kDigest) return item.MxfDigest(Item::Digest::kOfView);
  if (name == kSourceDigest) return item.MxfDigest(Item::Digest::kOfSource);
  if (name == kAssetId || name == kKeyId) {
    const Item::Ids ids = item.ReadIds();
    if (name == kAssetId && ids.asset_id) return ToUrn(*ids.asset_id);
    if (name == kKeyId && !ids.key_ids.empty()) return Join(ids.key_ids, " ");
  }
  return std::nullopt;
}

std::optional<size_t> AttributeSize(Item& item, std::string_view name) {
  if (item.is_mxf() && (name == kDigest || name == kSourceDigest)) {
    if (name == kDigest) item.CheckOpen();
    return mxf::kDigestUrnSize;
  }
  const std::optional<std::string> value = AttributeValue(item, name);
  if (!value) return std::nullopt;
  return value->size();
}

}  // namespace reelfs
