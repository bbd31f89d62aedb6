#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace bacos {

// The raw digest under an OpenSSL algorithm name such as "md5" or "sha256".
std::string digest(const char* algorithm, std::string_view bytes);
std::string md5_hex(std::string_view bytes);
std::string sha256_hex(std::string_view bytes);

std::string to_hex(std::string_view bytes);
std::string to_base64(std::string_view bytes);
// Throws InputError.
std::string from_base64(std::string_view text);

// Takes the same time wherever the two differ.
bool secrets_match(std::string_view offered, std::string_view expected);

// Unpredictable: fit for tokens and ids.
std::string random_hex(std::size_t byte_count);

}  // namespace bacos
