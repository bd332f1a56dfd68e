#include "server/access.h"

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>
#include <openssl/crypto.h>
#include <openssl/pem.h>
#include <openssl/sha.h>

#include <array>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/status.h"
#include "server/log.h"

namespace leeway::server {
namespace {

absl::string_view ViewOf(const grpc_slice& slice) {
  return {reinterpret_cast<const char*>(GRPC_SLICE_START_PTR(slice)), GRPC_SLICE_LENGTH(slice)};
}

// Digests are compared, so that the time taken tells nothing of the token, not even its length.
bool SameSecret(absl::string_view a, absl::string_view b) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digests[2];
  SHA256(reinterpret_cast<const unsigned char*>(a.data()), a.size(), digests[0].data());
  SHA256(reinterpret_cast<const unsigned char*>(b.data()), b.size(), digests[1].data());
  return CRYPTO_memcmp(digests[0].data(), digests[1].data(), SHA256_DIGEST_LENGTH) == 0;
}

// Why a call is refused, or null.
const char* Refusal(const Access& access, const grpc_auth_context* peer, std::span<const grpc_metadata> headers) {
  absl::string_view path;
  absl::string_view authorization;
  for (const grpc_metadata& header : headers) {
    if (ViewOf(header.key) == ":path") path = ViewOf(header.value);
    if (ViewOf(header.key) == "authorization") authorization = ViewOf(header.value);
  }
  if (path == "/grpc.health.v1.Health/Check" || path == "/grpc.health.v1.Health/Watch") return nullptr;
  if (!access.client_ca.empty()) {
    // The handshake has refused any certificate that the authority did not sign.
    auto certificates = grpc_auth_context_find_properties_by_name(peer, GRPC_X509_PEM_CERT_PROPERTY_NAME);
    if (grpc_auth_property_iterator_next(&certificates) == nullptr) return "the server needs a client certificate";
  }
  if (access.token.empty()) return nullptr;
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase(authorization, kScheme)) return "the server needs a token";
  const absl::string_view token = absl::StripAsciiWhitespace(authorization.substr(kScheme.size()));
  return SameSecret(token, access.token) ? nullptr : "the token is wrong";
}

void CheckCall(void* access, grpc_auth_context* peer, const grpc_metadata* headers, size_t count,
               grpc_process_auth_metadata_done_cb done, void* call) {
  const char* refusal = Refusal(*static_cast<const Access*>(access), peer, {headers, count});
  if (refusal != nullptr) Log(LogLevel::kWarning, "refused a call: %s", refusal);
  done(call, nullptr, 0, nullptr, 0, refusal == nullptr ? GRPC_STATUS_OK : GRPC_STATUS_UNAUTHENTICATED, refusal);
}

// Made with gRPC's C API, since its C++ API cannot check the calls on a port without TLS.
class Credentials final : public grpc::ServerCredentials {
 public:
  explicit Credentials(const Access& access) {
    if (access.has_tls()) {
      grpc_ssl_pem_key_cert_pair pair{access.key.c_str(), access.certificate.c_str()};
      const bool mutual = !access.client_ca.empty();
      // A certificate is asked for and not required, so that a health probe needs none.
      credentials_ = grpc_ssl_server_credentials_create_ex(
          mutual ? access.client_ca.c_str() : nullptr, &pair, 1,
          mutual ? GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE, nullptr);
    } else {
      credentials_ = grpc_insecure_server_credentials_create();
    }
    if (!access.has_credential()) return;
    grpc_server_credentials_set_auth_metadata_processor(
        credentials_, {.process = CheckCall,
                       .destroy = [](void* state) { delete static_cast<Access*>(state); },
                       .state = new Access{.client_ca = access.client_ca, .token = access.token}});
  }

  ~Credentials() override { grpc_server_credentials_release(credentials_); }

 private:
  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {}

  int AddPortToServer(const std::string& address, grpc_server* server) override {
    return grpc_server_add_http2_port(server, address.c_str(), credentials_);
  }

  grpc_server_credentials* credentials_;
};

template <class T>
auto ReadPem(const std::string& text, T* (*read)(BIO*, T**, pem_password_cb*, void*), void (*free)(T*)) {
  const std::unique_ptr<BIO, decltype(&BIO_free)> input(BIO_new_mem_buf(text.data(), text.size()), BIO_free);
  const auto no_passphrase = [](char*, int, int, void*) { return 0; };
  return std::unique_ptr<T, void (*)(T*)>(read(input.get(), nullptr, no_passphrase, nullptr), free);
}

}  // namespace

absl::Status CheckTls(const Access& access) {
  if (!access.has_tls()) return absl::OkStatus();
  const auto certificate = ReadPem(access.certificate, PEM_read_bio_X509, X509_free);
  if (certificate == nullptr) return KeyError("--tls-cert", "the file holds no PEM certificate");
  const auto key = ReadPem(access.key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  if (key == nullptr) return KeyError("--tls-key", "the file holds no PEM private key without a passphrase");
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    return KeyError("--tls-key", "this is not the key of the first certificate in --tls-cert");
  }
  if (!access.client_ca.empty() && ReadPem(access.client_ca, PEM_read_bio_X509, X509_free) == nullptr) {
    return KeyError("--tls-client-ca", "the file holds no PEM certificate");
  }
  return absl::OkStatus();
}

std::shared_ptr<grpc::ServerCredentials> MakeCredentials(const Access& access) {
  return std::make_shared<Credentials>(access);
}

}  // namespace leeway::server
