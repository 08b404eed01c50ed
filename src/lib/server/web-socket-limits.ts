/** The limits that apply to each WebSocket. */
export interface WebSocketLimits {
  /** The maximum size of a message in bytes. A larger message closes the socket with code 1009. 1 MiB by default. */
  readonly maxMessageBytes: number;
  /** How many messages may wait for the handler. More messages close the socket with code 1013. 1,024 by default. */
  readonly maxUnreadMessages: number;
  /** How many bytes may wait for the handler. More bytes close the socket with code 1013. 8 MiB by default. */
  readonly maxUnreadBytes: number;
}

export const DEFAULT_WEBSOCKET_LIMITS: WebSocketLimits = {
  maxMessageBytes: 2 ** 20,
  maxUnreadMessages: 1024,
  maxUnreadBytes: 2 ** 23,
};
