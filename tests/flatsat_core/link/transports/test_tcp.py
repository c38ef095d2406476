import asyncio
import socket
from contextlib import closing

from spacepackets.ecss import PusTc

from flatsat_core.link.stack.uplink_splitters import TcPacketSplitter
from flatsat_core.link.transports import tcp
from flatsat_core.link.transports.addresses import LOOPBACK, resolve

PING = bytes(PusTc(17, 1, apid=1).pack())


def serve(test, has_room=lambda: True):
    async def main():
        address, taken = resolve(LOOPBACK, 0, ""), []
        with closing(tcp.TcpServer(address, "", lambda: TcPacketSplitter(1, 2))) as server:
            await server.start(taken.append, has_room)

            async def until(condition):
                while not condition():
                    server.poll()
                    await asyncio.sleep(0.001)

            async with asyncio.timeout(60):
                await test(server, taken, until)
        await asyncio.sleep(0)

    asyncio.run(main())


def test_a_client_that_does_not_read_costs_bounded_memory_and_loses_whole_units():
    async def test(server, taken, until):
        reader, writer = await asyncio.open_connection(*server.address.place)
        await until(lambda: server.clients)
        for count in range(400):
            server.send(count.to_bytes(2) * 50_000)
        assert server.clients[0].transport.get_write_buffer_size() <= tcp.MAX_BACKLOG_OCTETS + 1e5
        assert server.unsent
        for count in range(400 - server.unsent):
            assert await reader.readexactly(100_000) == count.to_bytes(2) * 50_000
        server.send(b"again")
        assert await reader.readexactly(5) == b"again"
        writer.close()

    serve(test)


def test_a_client_is_held_back_while_there_is_no_room_and_loses_nothing():
    room = []

    async def test(server, taken, until):
        _, writer = await asyncio.open_connection(*server.address.place)
        writer.write(PING * 5000)
        await until(lambda: taken)
        await asyncio.sleep(0.02)
        assert len(taken) < 2000
        room.append(True)
        await until(lambda: len(taken) == 5000)
        assert set(taken) == {PING}
        writer.close()

    serve(test, lambda: bool(room))


def test_a_header_that_promises_too_much_is_given_up(monkeypatch):
    monkeypatch.setattr(tcp, "PATIENCE_S", 0.02)

    async def test(server, taken, until):
        with socket.create_connection(server.address.place) as client:
            client.sendall(PING[:4] + b"\x0f\x00" + PING)
            await until(lambda: taken)
        assert (taken, server.skipped_octets) == ([PING], 6)

    serve(test)


def test_clients_that_have_left_make_way_and_others_do_not(monkeypatch):
    monkeypatch.setattr(tcp, "MAX_CLIENTS", 1)

    async def test(server, taken, until):
        with socket.create_connection(server.address.place):
            await until(lambda: server.clients)
            with socket.create_connection(server.address.place):
                await until(lambda: server.turned_away)
        await until(lambda: server.clients[0].ended)
        with socket.create_connection(server.address.place):
            await until(lambda: server.connections == 2)
            assert len(server.clients) == 1

    serve(test)


def test_a_command_in_an_http_request_is_not_taken():
    async def test(server, taken, until):
        with socket.create_connection(server.address.place) as client:
            client.sendall(b"POST / HTTP/1.1\r\n\r\n" + PING)
            await until(lambda: server.turned_away and not server.clients)
        assert not taken

    serve(test)
