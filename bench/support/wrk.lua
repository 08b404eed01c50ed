-- Arguments: a JSON body to post, or '' for GET, and how many requests to pipeline.
local batch

function init(args)
  -- What an ordinary API client sends. A server that reads every header pays for each.
  local headers = { ['User-Agent'] = 'bench/1.0', ['Accept'] = '*/*' }
  local method, body = 'GET', nil
  if args[1] ~= '' then
    method, body, headers['Content-Type'] = 'POST', args[1], 'application/json'
  end
  batch = string.rep(wrk.format(method, nil, headers, body), tonumber(args[2]))
end

function request()
  return batch
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format('{"requests":%d,"seconds":%f,"errors":%d,"p99Ms":%f}\n', summary.requests,
    summary.duration / 1e6, e.connect + e.read + e.write + e.status + e.timeout, latency:percentile(99) / 1000))
end
