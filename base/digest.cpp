#include "base/digest.h"

#include <fmt/core.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

#include <memory>

#include "base/error.h"

namespace bacos {
namespace {

const unsigned char* as_bytes(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

unsigned char* as_buffer(std::string& text) {
  return reinterpret_cast<unsigned char*>(text.data());
}

// Kept from call to call: finding an algorithm takes longer than hashing a name.
struct Digester {
  std::string name;
  std::unique_ptr<EVP_MD, void (*)(EVP_MD*)> algorithm{nullptr, EVP_MD_free};
  std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context{EVP_MD_CTX_new(), EVP_MD_CTX_free};
};

}  // namespace

std::string digest(const char* algorithm, std::string_view bytes) {
  thread_local Digester kept;
  if (kept.name != algorithm) {
    kept.algorithm.reset(EVP_MD_fetch(nullptr, algorithm, nullptr));
    kept.name = algorithm;
  }
  std::string result(EVP_MAX_MD_SIZE, '\0');
  unsigned length = 0;
  EVP_MD_CTX* context = kept.context.get();
  if (!kept.algorithm || context == nullptr ||
      EVP_DigestInit_ex2(context, kept.algorithm.get(), nullptr) != 1 ||
      EVP_DigestUpdate(context, bytes.data(), bytes.size()) != 1 ||
      EVP_DigestFinal_ex(context, as_buffer(result), &length) != 1) {
    throw Error(fmt::format("OpenSSL does not offer {}", algorithm));
  }
  result.resize(length);
  return result;
}

std::string md5_hex(std::string_view bytes) {
  return to_hex(digest("md5", bytes));
}

std::string sha256_hex(std::string_view bytes) {
  return to_hex(digest("sha256", bytes));
}

std::string to_hex(std::string_view bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const unsigned char byte : bytes) {
    text += kDigits[byte >> 4];
    text += kDigits[byte & 15];
  }
  return text;
}

std::string to_base64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4 + 1, '\0');
  text.resize(EVP_EncodeBlock(as_buffer(text), as_bytes(bytes), static_cast<int>(bytes.size())));
  return text;
}

std::string from_base64(std::string_view text) {
  std::string bytes(text.size() / 4 * 3 + 3, '\0');
  const int length =
      EVP_DecodeBlock(as_buffer(bytes), as_bytes(text), static_cast<int>(text.size()));
  // OpenSSL decodes the padding as zero bytes.
  const int padding = text.ends_with("==") ? 2 : static_cast<int>(text.ends_with('='));
  if (length < padding) throw InputError("not valid base64");
  bytes.resize(length - padding);
  return bytes;
}

bool secrets_match(std::string_view offered, std::string_view expected) {
  // Digests have one length, so the secret's does not show either.
  const std::string left = digest("sha256", offered);
  const std::string right = digest("sha256", expected);
  return CRYPTO_memcmp(left.data(), right.data(), left.size()) == 0;
}

std::string random_hex(std::size_t byte_count) {
  std::string bytes(byte_count, '\0');
  if (RAND_bytes(as_buffer(bytes), static_cast<int>(byte_count)) != 1) {
    throw Error("the system gave no random bytes");
  }
  return to_hex(bytes);
}

}  // namespace bacos
