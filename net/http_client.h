#pragma once

#include <chrono>
#include <memory>
#include <stop_token>
#include <string>

namespace interpol {

/// Posts JSON to one server through libcurl, and keeps the connection. A URL may hold a key, so no
/// error of this class has any part of it.
class HttpClient {
 public:
  static constexpr size_t kLongestReply = size_t{64} << 20;
  static constexpr std::chrono::seconds kPatience{15};

  struct Reply {
    long status = 0;
    std::string body;
    /// Zero unless the server says when to try again.
    std::chrono::seconds retry_after{};
  };

  /// Throws `InputError` unless the URL is one of HTTP or HTTPS.
  explicit HttpClient(const std::string& url);

  /// Throws `EnvironmentError` if no whole reply comes in time, or before `stop`.
  Reply post(const std::string& json, const std::stop_token& stop);

 private:
  std::shared_ptr<void> headers_;
  std::shared_ptr<void> handle_;
};

}  // namespace interpol
