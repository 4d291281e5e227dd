// Writes and reads queues with the bare client.

import { connect } from 'amqplib';

export function queuesAt(uri) {
  const withChannel = async (work) => {
    const connection = (await connect(uri)).on('error', () => {});
    try {
      const channel = await connection.createConfirmChannel();
      const result = await work(channel);
      await channel.close();
      return result;
    } finally {
      await connection.close();
    }
  };
  return {
    withChannel,
    /** Each is `[content, correlationId]`. */
    write: (queue, messages) =>
      withChannel(async (channel) => {
        await channel.assertQueue(queue, { durable: true });
        for (const [content, correlationId] of messages)
          channel.sendToQueue(queue, Buffer.from(content), { persistent: true, correlationId });
        await channel.waitForConfirms();
        return queue;
      }),
    /** It leaves out those that are delivered and not yet acknowledged. */
    countOf: (queue) =>
      withChannel(async (channel) => (await channel.checkQueue(queue)).messageCount),
    take: (queue) =>
      withChannel(async (channel) => {
        const taken = [];
        for (;;) {
          const message = await channel.get(queue, { noAck: true });
          if (!message) return taken;
          taken.push({ text: `${message.content}`, ...message.properties });
        }
      }),
  };
}
