model: ./exchange.so
end: 5us
