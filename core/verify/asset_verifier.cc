#include "core/verify/asset_verifier.h"

#include <map>

#include "core/crypto/base64.h"
#include "core/io/stream.h"
#include "core/verify/track_verifier.h"

namespace reelfs::verify {
namespace {

void CheckPromise(const Promise& promise, const Bytes* hash, Result& result) {
  const size_t before = result.findings.size();
  if (promise.size != result.size) {
    result.Add({Kind::kAssetSize,
                fmt::format("it has {} bytes, but {} says {}", result.size, promise.list,
                            promise.size ? std::to_string(*promise.size) : "no number")});
  } else if (hash == nullptr) {
    result.Add({Kind::kPackageXml, promise.list + " gives its hash under an unknown algorithm"});
  } else if (crypto::FromBase64(promise.hash) != *hash) {
    result.Add(
        {Kind::kAssetHash, fmt::format("its hash is {}, but {} says {}", crypto::ToBase64(*hash),
                                       promise.list, promise.hash)});
  }
  result.matches_packing_list =
      result.matches_packing_list.value_or(true) && result.findings.size() == before;
}

}  // namespace

Result VerifyAsset(const View& source, std::optional<uint64_t> run_in, const Claims& claims,
                   const keys::Keyring& keyring, bool enforce_validity,
                   const std::function<void(uint64_t)>& progress) {
  std::map<crypto::Algorithm, crypto::Digest> digests;
  for (const Promise& promise : claims.promises) {
    if (promise.algorithm && promise.size == source.size())
      digests.try_emplace(*promise.algorithm, *promise.algorithm);
  }
  PassHooks hooks{.progress = progress};
  if (!digests.empty()) {
    hooks.bytes = [&](ByteView bytes) {
      for (auto& digest : digests) digest.second.Update(bytes);
    };
  }
  Result result;
  if (run_in) {
    result = VerifyTrack(source, *run_in, keyring, enforce_validity, hooks);
  } else {
    if (hooks.bytes) StreamView(source, hooks.bytes);
    result.path = source.name();
    result.size = source.size();
    result.verdict = Verdict::kVerified;
    progress(result.size);
  }
  for (const Finding& finding : claims.findings) result.Add(finding);

  std::map<crypto::Algorithm, Bytes> hashes;
  for (auto& [algorithm, digest] : digests) hashes[algorithm] = digest.Finish();
  for (const Promise& promise : claims.promises)
    CheckPromise(promise, promise.algorithm ? &hashes[*promise.algorithm] : nullptr, result);
  if (result.matches_packing_list == true)
    result.summary +=
        std::string(result.is_mxf ? "; " : "") + "size and hash match the packing list";
  return result;
}

}  // namespace reelfs::verify
