#include "core/keys/signature.h"

#include <libxml/parser.h>
#include <libxml/valid.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <xmlsec/openssl/crypto.h>
#include <xmlsec/openssl/evp.h>
#include <xmlsec/xmldsig.h>
#include <xmlsec/xmltree.h>
// This one needs the others first.
#include <xmlsec/errors.h>

#include "core/base/error.h"
#include "core/base/owned.h"
#include "core/crypto/base64.h"
#include "core/crypto/openssl.h"

namespace reelfs::keys {
namespace {

using OwnedX509 = Owned<X509, X509_free>;

constexpr size_t kMaxCertificates = 16;
// Each reference costs a pass over the document.
constexpr size_t kMaxReferences = 8;
constexpr std::array kSignedParts = {"AuthenticatedPublic", "AuthenticatedPrivate"};

const xmlChar* Xml(const char* text) { return reinterpret_cast<const xmlChar*>(text); }

bool StartXmlsec() {
  static const bool started = [] {
    const bool done = xmlSecInit() == 0 && xmlSecOpenSSLInit() == 0;
    xmlSecErrorsSetCallback(
        [](const char*, int, const char*, const char*, const char*, int, const char*) {});
    return done;
  }();

  // This one belongs to the thread. The verdict says all that the messages would.
  xmlSetStructuredErrorFunc(nullptr, [](void*, auto*) {});
  return started;
}

OwnedX509 ParseDer(ByteView der) {
  const uint8_t* data = der.data();
  return OwnedX509(d2i_X509(nullptr, &data, std::ssize(der)));
}

std::vector<OwnedX509> ReadCertificates(const xml::Element& signature) {
  std::vector<OwnedX509> certificates;
  for (const xml::Element* const element : signature.All("KeyInfo/X509Data/X509Certificate")) {
    OwnedX509 certificate = ParseDer(crypto::FromBase64(element->content).value_or(Bytes()));
    if (certificate && certificates.size() < kMaxCertificates)
      certificates.push_back(std::move(certificate));
  }
  return certificates;
}

// Declares the IDs of the two parts, and no others. Returns the URIs that must be signed, or
// nothing if a part is missing or doubled, or if another element has taken its ID.
std::optional<std::vector<std::string>> DeclareIds(const xml::Document& kdm, xmlDoc& tree) {
  std::vector<std::string> uris;
  for (const char* const part : kSignedParts) {
    const std::vector<const xml::Element*> found = kdm.root().All(part);
    xmlNode* node = xmlDocGetRootElement(&tree)->children;
    while (node != nullptr &&
           (node->type != XML_ELEMENT_NODE || xmlStrEqual(node->name, Xml(part)) == 0))
      node = node->next;
    xmlAttr* const attribute = node != nullptr ? xmlHasNsProp(node, Xml("Id"), nullptr) : nullptr;
    if (found.size() != 1 || attribute == nullptr) return std::nullopt;
    const std::string id = found[0]->Attribute("Id");
    // Anything but a plain name would be run as an XPointer.
    if (xmlValidateNCName(Xml(id.c_str()), 0) != 0 ||
        xmlAddID(nullptr, &tree, Xml(id.c_str()), attribute) == nullptr) {
      return std::nullopt;
    }
    uris.push_back("#" + id);
  }
  return uris;
}

enum class Coverage : uint8_t { kKdmParts, kWholeDocument };

// Nothing if xmlsec cannot tell, as with an algorithm that it lacks or this system forbids.
std::optional<bool> Verifies(xmlNode* signature, X509* signer, Coverage coverage) {
  const Owned<xmlSecDSigCtx, xmlSecDSigCtxDestroy> context(xmlSecDSigCtxCreate(nullptr));
  Owned<EVP_PKEY, EVP_PKEY_free> public_key(X509_get_pubkey(signer));
  if (!context || !public_key) return std::nullopt;
  context->signKey = xmlSecKeyCreate();
  xmlSecKeyDataPtr data =
      context->signKey != nullptr ? xmlSecOpenSSLEvpKeyAdopt(public_key.get()) : nullptr;
  if (data == nullptr) return std::nullopt;
  static_cast<void>(public_key.release());
  xmlSecKeySetValue(context->signKey, data);

  // A transform such as XPath could leave the keys out of what is signed.
  const bool whole = coverage == Coverage::kWholeDocument;
  context->enabledReferenceUris =
      whole ? xmlSecTransformUriTypeEmpty : xmlSecTransformUriTypeSameDocument;
  context->flags |= XMLSEC_DSIG_FLAGS_IGNORE_MANIFESTS;
  for (const xmlSecTransformId transform :
       {xmlSecTransformInclC14NId, xmlSecTransformInclC14NWithCommentsId, xmlSecTransformExclC14NId,
        xmlSecTransformExclC14NWithCommentsId,
        whole ? xmlSecTransformEnvelopedId : xmlSecTransformXPointerId,
        xmlSecOpenSSLTransformSha1Id, xmlSecOpenSSLTransformSha256Id,
        xmlSecOpenSSLTransformSha384Id, xmlSecOpenSSLTransformSha512Id}) {
    xmlSecDSigCtxEnableReferenceTransform(context.get(), transform);
  }
  if (xmlSecDSigCtxVerify(context.get(), signature) != 0) return std::nullopt;
  return context->status == xmlSecDSigStatusSucceeded;
}

bool ReferencesCover(const xml::Element& signature, const std::vector<std::string>& uris) {
  const std::vector<const xml::Element*> references = signature.All("SignedInfo/Reference");
  if (references.size() > kMaxReferences || signature.All("SignedInfo").size() != 1) return false;
  std::set<std::string> covered;
  for (const xml::Element* const reference : references) {
    // xmlsec needs XPointer for "#id" itself, but it must not be asked for by name.
    for (const xml::Element* const transform : reference->All("Transforms/Transform")) {
      if (transform->Attribute("Algorithm").find("c14n") == std::string::npos ||
          transform->attributes.size() != 1)
        return false;
    }
    const std::string uri = reference->Attribute("URI");
    const auto uri_count =
        std::count_if(reference->attributes.begin(), reference->attributes.end(),
                      [](const auto& attribute) { return attribute.first == "URI"; });
    if (uri_count != 1 || std::count(uris.begin(), uris.end(), uri) == 0) return false;
    covered.insert(uri);
  }
  return covered.size() == uris.size();
}

bool ChainsTo(const TrustAnchors& anchors, X509* signer,
              const std::vector<OwnedX509>& certificates) {
  const auto free_stack = [](STACK_OF(X509) * stack) { sk_X509_free(stack); };
  const std::unique_ptr<STACK_OF(X509), decltype(free_stack)> others(sk_X509_new_null(),
                                                                     free_stack);
  for (const OwnedX509& certificate : certificates) sk_X509_push(others.get(), certificate.get());
  const Owned<X509_STORE_CTX, X509_STORE_CTX_free> context(X509_STORE_CTX_new());
  crypto::Check(
      context && X509_STORE_CTX_init(context.get(), anchors.store(), signer, others.get()) == 1,
      "check a certificate chain");
  // Signers go on using expired certificates, and an anchor may be an intermediate.
  X509_STORE_CTX_set_flags(context.get(), X509_V_FLAG_NO_CHECK_TIME | X509_V_FLAG_PARTIAL_CHAIN);
  return X509_verify_cert(context.get()) == 1;
}

// xmlsec would fail on these too, but they are damage and no lack of ours.
bool HasItsValues(const xml::Element& signature) {
  std::vector<const xml::Element*> values = signature.All("SignedInfo/Reference/DigestValue");
  if (values.empty() || values.size() > kMaxReferences) return false;
  values.push_back(signature.First("SignatureValue"));
  return std::all_of(values.begin(), values.end(), [](const xml::Element* value) {
    return value != nullptr && !crypto::FromBase64(value->content).value_or(Bytes()).empty();
  });
}

std::string SubjectOf(X509* certificate) {
  const Owned<BIO, BIO_free> text(BIO_new(BIO_s_mem()));
  char* data = nullptr;
  if (!text || X509_NAME_print_ex(text.get(), X509_get_subject_name(certificate), 0,
                                  XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB) <= 0)
    return {};
  const auto size = static_cast<size_t>(BIO_get_mem_data(text.get(), &data));
  return {data, std::min<size_t>(size, 512)};
}

Signed Judge(const xml::Document& document, const xml::Element& signature, Coverage coverage,
             const TrustAnchors& anchors) {
  const std::vector<OwnedX509> certificates = ReadCertificates(signature);
  // Until one proves to be the signer's, that is taken to be the one that issues no others.
  const auto leaf =
      std::find_if(certificates.begin(), certificates.end(),
                   [](const OwnedX509& one) { return X509_check_ca(one.get()) == 0; });
  Signed result{Signature::kBad, leaf != certificates.end() ? SubjectOf(leaf->get()) : ""};
  const Owned<xmlDoc, xmlFreeDoc> tree(
      xmlReadMemory(document.text().data(), static_cast<int>(document.text().size()), nullptr,
                    "UTF-8", XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_HUGE));
  xmlNode* const node =
      !tree ? nullptr
            : xmlSecFindChild(xmlDocGetRootElement(tree.get()), xmlSecNodeSignature, xmlSecDSigNs);
  if (node == nullptr || !HasItsValues(signature)) return result;
  if (coverage == Coverage::kKdmParts) {
    const std::optional<std::vector<std::string>> uris = DeclareIds(document, *tree);
    if (!uris || !ReferencesCover(signature, *uris)) return result;
  }
  // A certificate that is there but cannot be parsed is damage too.
  if (certificates.size() >=
      std::min(kMaxCertificates, signature.All("KeyInfo/X509Data/X509Certificate").size()))
    result.signature = Signature::kUnchecked;
  for (const OwnedX509& certificate : certificates) {
    const std::optional<bool> verifies = Verifies(node, certificate.get(), coverage);
    if (verifies == false && result.signature != Signature::kGood)
      result.signature = Signature::kBad;
    if (verifies != true) continue;
    result = {Signature::kGood, SubjectOf(certificate.get())};
    if (anchors.empty()) break;
    if (ChainsTo(anchors, certificate.get(), certificates))
      return {Signature::kTrusted, result.signer};
  }
  return result;
}

Signed Check(const xml::Document& document, Coverage coverage, const TrustAnchors& anchors) {
  const std::vector<const xml::Element*> signatures = document.root().All("Signature");
  if (signatures.empty()) return {};
  if (signatures.size() > 1) return {Signature::kBad};
  if (!StartXmlsec()) return {Signature::kUnchecked};
  Signed result = Judge(document, *signatures[0], coverage, anchors);
  crypto::CheckForOwnFailure("check a signature");
  return result;
}

}  // namespace

void TrustAnchors::Add(const std::string& name, ByteView stored) {
  const Bytes text = ToUtf8<Bytes>(stored, Encoding::Detect(stored)).value_or(Bytes());
  std::vector<OwnedX509> certificates;
  const Owned<BIO, BIO_free> pem(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
  while (X509* const certificate =
             pem ? PEM_read_bio_X509(pem.get(), nullptr, nullptr, nullptr) : nullptr) {
    certificates.emplace_back(certificate);
  }
  if (certificates.empty()) certificates.push_back(ParseDer(stored));
  crypto::CheckForOwnFailure("read a certificate");
  if (!certificates[0])
    Fail(Fault::kUsage, Remedy::kGiveCertificate, "{}: holds no certificate", name);
  if (!store_) store_.reset(X509_STORE_new(), X509_STORE_free);
  for (const OwnedX509& certificate : certificates) {
    crypto::Check(store_ && X509_STORE_add_cert(store_.get(), certificate.get()) == 1,
                  "keep a certificate");
  }
}

Signature CheckSignature(const xml::Document& kdm, const TrustAnchors& anchors) {
  return Check(kdm, Coverage::kKdmParts, anchors).signature;
}

Signed CheckEnvelopedSignature(const xml::Document& document, const TrustAnchors& anchors) {
  return Check(document, Coverage::kWholeDocument, anchors);
}

}  // namespace reelfs::keys
