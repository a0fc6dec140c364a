#include "net/http_client.h"

#include <curl/curl.h>
#include <dlfcn.h>

#include "support/error.h"
#include "support/text.h"

namespace interpol {
namespace {

// libcurl brings some thirty libraries. Loaded at the start, they would slow every command and
// every node, so it is loaded by the one process that follows a server.
template <class Function>
Function* curl_function(const char* name) {
  static void* const library = ::dlopen("libcurl.so.4", RTLD_NOW | RTLD_LOCAL);
  void* found = library != nullptr ? ::dlsym(library, name) : nullptr;
  if (found == nullptr) fail("following a server needs libcurl.so.4, which is not installed");
  return reinterpret_cast<Function*>(found);
}
#define INTERPOL_CURL(name) curl_function<decltype(curl_##name)>("curl_" #name)

size_t take_reply(char* data, size_t /*one*/, size_t count, void* body) {
  auto& text = *static_cast<std::string*>(body);
  if (text.size() + count > HttpClient::kLongestReply) return 0;
  text.append(data, count);
  return count;
}

int check_stop(void* stop, curl_off_t /*unused*/, curl_off_t /*unused*/, curl_off_t /*unused*/,
               curl_off_t /*unused*/) {
  return static_cast<const std::stop_token*>(stop)->stop_requested() ? 1 : 0;
}

}  // namespace

HttpClient::HttpClient(const std::string& url) {
  const std::string start = lower_case(url.substr(0, 8));
  const std::unique_ptr<CURLU, void (*)(CURLU*)> parsed(INTERPOL_CURL(url)(),
                                                        INTERPOL_CURL(url_cleanup));
  if ((!start.starts_with("http://") && start != "https://") ||
      INTERPOL_CURL(url_set)(parsed.get(), CURLUPART_URL, url.c_str(), 0) != CURLUE_OK)
    refuse("expected a URL that starts with http:// or https://, such as http://127.0.0.1:9545");
  curl_slist* headers = INTERPOL_CURL(slist_append)(nullptr, "Content-Type: application/json");
  headers_.reset(headers, INTERPOL_CURL(slist_free_all));
  handle_.reset(INTERPOL_CURL(easy_init)(), INTERPOL_CURL(easy_cleanup));
  const auto set = std::bind_front(INTERPOL_CURL(easy_setopt), handle_.get());
  set(CURLOPT_URL, url.c_str());
  set(CURLOPT_HTTPHEADER, headers);
  set(CURLOPT_ACCEPT_ENCODING, "");
  set(CURLOPT_USERAGENT, "interpol");
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_TIMEOUT, static_cast<long>(kPatience.count()));
  set(CURLOPT_WRITEFUNCTION, &take_reply);
  set(CURLOPT_XFERINFOFUNCTION, &check_stop);
  set(CURLOPT_NOPROGRESS, 0L);
}

HttpClient::Reply HttpClient::post(const std::string& json, const std::stop_token& stop) {
  Reply reply;
  const auto set = std::bind_front(INTERPOL_CURL(easy_setopt), handle_.get());
  set(CURLOPT_POSTFIELDS, json.c_str());
  set(CURLOPT_WRITEDATA, &reply.body);
  set(CURLOPT_XFERINFODATA, &stop);
  const CURLcode outcome = INTERPOL_CURL(easy_perform)(handle_.get());
  if (outcome == CURLE_OPERATION_TIMEDOUT)
    fail("is too slow: no reply came in {} seconds", kPatience.count());
  if (outcome == CURLE_WRITE_ERROR) fail("sent a reply of over {} MiB", kLongestReply >> 20);
  if (outcome != CURLE_OK) fail("cannot be reached: {}", INTERPOL_CURL(easy_strerror)(outcome));
  curl_off_t seconds = 0;
  INTERPOL_CURL(easy_getinfo)(handle_.get(), CURLINFO_RESPONSE_CODE, &reply.status);
  INTERPOL_CURL(easy_getinfo)(handle_.get(), CURLINFO_RETRY_AFTER, &seconds);
  reply.retry_after = std::chrono::seconds(seconds);
  return reply;
}

}  // namespace interpol
